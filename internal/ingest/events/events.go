// Package events reads bucket notifications: MinIO's and S3's, bare or wrapped
// by SNS, EventBridge or CloudEvents, Google Cloud Storage's, and a plain {"path": ...}.
package events

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/jsonerror"
)

// Event says that an object may have changed. The object is looked up again, so that is all it needs to say.
type Event struct {
	Bucket string // empty if the event names none
	Key    string
	// OtherKey is a second reading of the key, if the sender may or may not have encoded it.
	OtherKey string
	Removed  bool
	// Useless, if set, says why the event can never start a job.
	Useless string
	// Topic and SubscribeURL come with an SNS subscription that waits to be confirmed.
	Topic        string
	SubscribeURL string
}

// envelope has the fields of every kind of notification. Those that are set tell which kind it is.
type envelope struct {
	Path    *string           `json:"path"`
	Records []json.RawMessage `json:"Records"`
	Event   string            `json:"Event"`

	EventName    string  `json:"eventName"`
	EventVersion string  `json:"eventVersion"`
	S3           *entity `json:"s3"`

	Type         string          `json:"Type"` // of SNS, or of a CloudEvent
	TopicArn     string          `json:"TopicArn"`
	SubscribeURL string          `json:"SubscribeURL"`
	Message      string          `json:"Message"`
	SNS          json.RawMessage `json:"Sns"`

	DetailType string  `json:"detail-type"`
	Detail     *entity `json:"detail"`

	SpecVersion string          `json:"specversion"`
	Subject     string          `json:"subject"`
	Data        json.RawMessage `json:"data"`
	DataBase64  string          `json:"data_base64"`
	Source      text            `json:"source"`
	// HeaderSubject is the subject as a header held it. Structured sets it.
	HeaderSubject string `json:"offprintsubject"`

	entity // the data of a CloudEvent may be this alone
}

// entity names an object, as S3 and EventBridge do.
type entity struct {
	Bucket bucketName
	Object struct{ Key string }
}

// bucketName is {"name": "b"} in S3's events, and "b" among the attributes of Cloud Storage's.
type bucketName string

func (b *bucketName) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte(`"`)) {
		return json.Unmarshal(data, (*string)(b))
	}
	var bucket struct{ Name string }
	if err := json.Unmarshal(data, &bucket); err != nil {
		return err
	}
	*b = bucketName(bucket.Name)
	return nil
}

// text is a string under a name so common that other senders put other things there. Those read as empty.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	if !bytes.HasPrefix(data, []byte(`"`)) {
		return nil
	}
	return json.Unmarshal(data, (*string)(t))
}

const noShape = "the event has no shape that Offprint reads"

// Parse returns at least one event, or an error if body is not JSON at all.
func Parse(body []byte) ([]Event, error) {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	var valid json.RawMessage
	if err := json.Unmarshal(body, &valid); err != nil {
		return nil, fault.New(fault.InvalidBody,
			`the body is not JSON (%s); send a bucket notification, or {"path": "photos/a.jpg"}`, jsonerror.Describe(body, err))
	}
	found := parse(valid, 0)
	if len(found) == 0 {
		return useless("the notification holds no event"), nil
	}
	return found, nil
}

// useless returns one event that starts no job, with the reason.
func useless(format string, args ...any) []Event {
	return []Event{{Useless: fmt.Sprintf(format, args...)}}
}

// decodeEnvelope reads a JSON object, or an array, which counts as a list of records.
func decodeEnvelope(body json.RawMessage) (envelope, error) {
	var e envelope
	if err := json.Unmarshal(body, &e.Records); err == nil {
		return e, nil
	}
	if err := json.Unmarshal(body, &e); err != nil {
		return envelope{}, err
	}
	if e.DataBase64 != "" {
		e.Data, _ = base64.StdEncoding.DecodeString(e.DataBase64) // with broken data, the subject may still name the object
	}
	return e, nil
}

// parse returns the events of a notification, which is wrapped in depth others.
func parse(body json.RawMessage, depth int) []Event {
	const deepest = 6
	if depth > deepest {
		return useless(noShape)
	}
	e, err := decodeEnvelope(body)
	if err != nil {
		return useless(noShape)
	}
	switch {
	case e.Records != nil:
		var found []Event
		for _, record := range e.Records {
			found = append(found, parse(record, depth+1)...)
		}
		return found
	case e.Event == "s3:TestEvent":
		return useless("a test event")
	case e.Path != nil:
		return []Event{{Key: strings.TrimPrefix(*e.Path, "/")}}
	case e.S3 != nil: // S3 and MinIO
		major, _, _ := strings.Cut(cmp.Or(e.EventVersion, "2"), ".")
		if major != "2" {
			return useless("eventVersion %.20q is not supported", e.EventVersion)
		}
		return classify(e.EventName, e.S3.decoded())
	case e.Detail != nil: // EventBridge
		return classify(e.DetailType, e.Detail.bothReadings())
	case e.SubscribeURL != "" && e.Type == "SubscriptionConfirmation":
		return []Event{{Topic: e.TopicArn, SubscribeURL: e.SubscribeURL}}
	case e.Type == "Notification": // SNS over HTTP
		return parse(json.RawMessage(e.Message), depth+1)
	case e.SNS != nil: // SNS as Lambda receives it
		return parse(e.SNS, depth+1)
	case e.SpecVersion != "":
		return e.cloudEvent(depth)
	case e.Object.Key != "":
		return classify("ObjectCreated", e.bothReadings())
	}
	return useless(noShape)
}

// decoded reads a key that is form-encoded, as it is in S3's records.
func (e entity) decoded() Event {
	key, err := url.QueryUnescape(e.Object.Key)
	if err != nil {
		key = e.Object.Key // a sender that does not encode
	}
	return Event{Bucket: string(e.Bucket), Key: key}
}

// bothReadings is for senders that do not say whether they encode a key.
func (e entity) bothReadings() Event {
	event := e.decoded()
	if event.Key != e.Object.Key {
		event.OtherKey = e.Object.Key
	}
	return event
}
