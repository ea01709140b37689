package events

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"strings"
)

// Structured returns a CloudEvent that came in binary mode, with its attributes in headers, as one JSON document.
func Structured(eventType, escapedSubject string, data []byte) []byte {
	subject, err := url.PathUnescape(escapedSubject)
	if err != nil {
		subject = escapedSubject
	}
	body, _ := json.Marshal(map[string]string{ // strings only
		"specversion":     "1.0",
		"type":            eventType,
		"subject":         subject,
		"offprintsubject": escapedSubject,
		"data_base64":     base64.StdEncoding.EncodeToString(data),
	})
	return body
}

// cloudEvent looks for the object in the data, and failing that in the subject.
func (e envelope) cloudEvent(depth int) []Event {
	if strings.HasPrefix(e.Type, "google.cloud.storage.object.") {
		return e.cloudStorageEvent()
	}
	var data entity
	err := json.Unmarshal(e.Data, &data)
	if err == nil && data.Object.Key != "" {
		return classify(e.Type, data.bothReadings())
	}
	found := parse(e.Data, depth+1)
	dataIsUnreadable := len(found) == 1 && found[0].Useless == noShape
	if !dataIsUnreadable || e.Subject == "" {
		return found
	}
	event := Event{Key: e.Subject}
	if e.HeaderSubject != e.Subject { // a header should be escaped, but not every sender does so
		event.OtherKey = e.HeaderSubject
	}
	return classify(e.Type, event)
}

// cloudStorageEvent reads an event of Google Cloud Storage, whose data is the object's resource. Its name is not encoded.
func (e envelope) cloudStorageEvent() []Event {
	var object struct{ Bucket, Name string }
	err := json.Unmarshal(e.Data, &object)
	if err == nil && object.Name != "" {
		return classify(e.Type, Event{Bucket: object.Bucket, Key: object.Name})
	}
	key, found := strings.CutPrefix(e.Subject, "objects/")
	if !found {
		return useless(noShape)
	}
	_, bucket, _ := strings.Cut(string(e.Source), "/buckets/")
	return classify(e.Type, Event{Bucket: bucket, Key: key})
}
