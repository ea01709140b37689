package events_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/events"
)

const entity = `{"bucket": {"name": "b"}, "object": {"key": "d%2Fa+b%2B%2525.jpg"}}`

func record(name string) string {
	return `{"Records": [{"eventVersion": "2.6", "eventName": "` + name + `", "s3": ` + entity + `}]}`
}

var (
	created = events.Event{Bucket: "b", Key: "d/a b+%25.jpg"}
	removed = events.Event{Bucket: "b", Key: created.Key, Removed: true}
	sns     = `{"Type": "Notification", "Message": ` + strconv.Quote(record("ObjectCreated:Put")) + `}`
)

var shapes = map[string]events.Event{
	record("s3:ObjectCreated:CompleteMultipartUpload"): created,
	record("ObjectCreated:Copy"):                       created,
	record("s3:ObjectRemoved:DeleteMarkerCreated"):     removed,
	record("LifecycleExpiration:Delete"):               removed,
	"\ufeff" + record("ObjectCreated:Post") + "\r\n":   created,

	sns:                                   created,
	`{"Records": [{"Sns": ` + sns + `}]}`: created,

	`{"detail-type": "Object Created", "detail": ` + entity + `}`: created,
	`{"detail-type": "Object Deleted", "detail": ` + entity + `}`: removed,

	`{"specversion": "1.0", "type": "com.amazonaws.s3.ObjectRemoved:Delete", "data": ` + entity + `}`: removed,
	`{"specversion": "1.0", "type": "any", "data": ` + record("ObjectCreated:Put") + `}`:              created,
	string(events.Structured("object.created", "a%20b+.jpg", nil)):                                    {Key: "a b+.jpg"},

	`{"path": "/a+b%20.jpg"}`: {Key: "a+b%20.jpg"},
	`{"Type": "SubscriptionConfirmation", "TopicArn": "t", "SubscribeURL": "u"}`: {Topic: "t", SubscribeURL: "u"},
}

var useless = map[string]string{
	`{"Event": "s3:TestEvent"}`:                                     "test event",
	record("s3:ObjectCreated:PutTagging"):                           "does not change",
	record("s3:ObjectAccessed:Get"):                                 "does not change",
	strings.Replace(record("ObjectCreated:Put"), ".jpg", "%2F", 1):  "folder marker",
	strings.Replace(record("ObjectCreated:Put"), "2.6", "3.0", 1):   "eventVersion",
	`{"Records": []}`:                                               "no event",
	`{"Type": "Notification", "Message": "hello"}`:                  "no shape",
	strings.Repeat("[", 50) + "{}" + strings.Repeat("]", 50) + "\n": "no shape",
}

func only(t *testing.T, body string) events.Event {
	parsed, err := events.Parse([]byte(body))
	require.NoError(t, err, body)
	require.Len(t, parsed, 1, body)
	return parsed[0]
}

func TestEveryShape(t *testing.T) {
	for body, want := range shapes {
		assert.Equal(t, want, only(t, body), body)
	}
	for body, reason := range useless {
		assert.Contains(t, only(t, body).Useless, reason, body)
	}
}

// Any JSON gets an answer that its sender will not retry.
func FuzzParse(f *testing.F) {
	for body := range shapes {
		f.Add(body)
	}
	f.Add(`{"path": `)
	f.Fuzz(func(t *testing.T, body string) {
		parsed, err := events.Parse([]byte(body))
		assert.Equal(t, json.Valid([]byte(strings.TrimPrefix(body, "\ufeff"))), err == nil)
		assert.Equal(t, err == nil, len(parsed) > 0)
	})
}
