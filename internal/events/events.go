// Package events reads bucket notifications: MinIO's and S3's, bare or wrapped
// by SNS, EventBridge or CloudEvents, and a plain {"path": ...}.
package events

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/fault"
)

// Event says that an object may have changed. The object is looked up again, so that is all it needs to say.
type Event struct {
	Bucket, Key string // Bucket is empty if the event names none
	Removed     bool
	// Useless, if set, says why the event can never start a job.
	Useless string
	// Topic and SubscribeURL come with an SNS subscription that waits to be confirmed.
	Topic, SubscribeURL string
}

// envelope is the union of all the shapes.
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

	entity // the data of a CloudEvent may be this alone
}

type entity struct {
	Bucket struct{ Name string }
	Object struct{ Key string }
}

// Parse returns at least one event, or an error if body is not JSON at all.
func Parse(body []byte) ([]Event, error) {
	body = bytes.TrimPrefix(body, []byte("\ufeff"))
	var valid json.RawMessage
	if err := json.Unmarshal(body, &valid); err != nil {
		return nil, fault.New(fault.InvalidBody, `the body is not JSON (%v); send a bucket notification, or {"path": "photos/a.jpg"}`, err)
	}
	if found := parse(valid, 0); len(found) > 0 {
		return found, nil
	}
	return useless("the notification holds no event"), nil
}

// Structured returns a CloudEvent that came in binary mode, with its attributes in headers, as one JSON document.
func Structured(eventType, escapedSubject string, data []byte) []byte {
	subject, _ := url.PathUnescape(escapedSubject)
	body, _ := json.Marshal(map[string]string{ // strings only
		"specversion": "1.0", "type": eventType, "subject": subject, "data_base64": base64.StdEncoding.EncodeToString(data),
	})
	return body
}

func useless(format string, args ...any) []Event {
	return []Event{{Useless: fmt.Sprintf(format, args...)}}
}

func parse(body json.RawMessage, depth int) []Event {
	const deepest = 6
	var e envelope
	if depth > deepest || json.Unmarshal(body, &e.Records) != nil && json.Unmarshal(body, &e) != nil {
		return useless("the event has no shape that Offprint reads")
	}
	if e.DataBase64 != "" {
		e.Data, _ = base64.StdEncoding.DecodeString(e.DataBase64)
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
	case e.S3 != nil:
		if major, _, _ := strings.Cut(cmp.Or(e.EventVersion, "2"), "."); major != "2" {
			return useless("eventVersion %.20q is not supported", e.EventVersion)
		}
		return e.S3.event(e.EventName)
	case e.Detail != nil:
		return e.Detail.event(e.DetailType)
	case e.SubscribeURL != "" && e.Type == "SubscriptionConfirmation":
		return []Event{{Topic: e.TopicArn, SubscribeURL: e.SubscribeURL}}
	case e.Type == "Notification":
		return parse(json.RawMessage(e.Message), depth+1)
	case e.SNS != nil:
		return parse(e.SNS, depth+1)
	case e.SpecVersion != "":
		return e.cloudEvent(depth)
	case e.Object.Key != "":
		return e.event("ObjectCreated")
	}
	return useless("the event has no shape that Offprint reads")
}

func (e envelope) cloudEvent(depth int) []Event {
	var data entity
	if json.Unmarshal(e.Data, &data) == nil && data.Object.Key != "" {
		return data.event(e.Type)
	}
	found := parse(e.Data, depth+1)
	if e.Subject != "" && len(found) == 1 && strings.Contains(found[0].Useless, "no shape") { // the subject is the key, and is not encoded
		return classify(e.Type, Event{Key: e.Subject})
	}
	return found
}

func (e entity) event(name string) []Event {
	key, err := url.QueryUnescape(e.Object.Key)
	if err != nil {
		key = e.Object.Key // a sender that does not encode
	}
	return classify(name, Event{Bucket: e.Bucket.Name, Key: key})
}

func classify(name string, event Event) []Event {
	mentions := func(words ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(strings.ToLower(name), word) })
	}
	event.Removed = mentions("removed", "deleted", "expiration")
	switch {
	case mentions("tag", "retention", "legalhold", "acl") || !event.Removed && !mentions("created", "finalized", "upload", "put"):
		event.Useless = fmt.Sprintf("%.60q does not change an object's bytes", name)
	case strings.HasSuffix(event.Key, "/"):
		event.Useless = "a folder marker"
	}
	return []Event{event}
}
