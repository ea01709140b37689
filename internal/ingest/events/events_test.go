package events_test

import (
	"encoding/json"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/ingest/events"
)

const entity = `{"bucket": {"name": "b"}, "object": {"key": "d%2Fa+b%2B%2525.jpg"}}`

func record(name string) string {
	return `{"Records": [{"eventVersion": "2.6", "eventName": "` + name + `", "s3": ` + entity + `}]}`
}

var (
	created = events.Event{Bucket: "b", Key: "d/a b+%25.jpg"}
	removed = events.Event{Bucket: "b", Key: created.Key, Removed: true}
	// These come from senders that may not have encoded the key.
	eitherCreated = events.Event{Bucket: "b", Key: created.Key, OtherKey: "d%2Fa+b%2B%2525.jpg"}
	eitherRemoved = events.Event{Bucket: "b", Key: created.Key, OtherKey: eitherCreated.OtherKey, Removed: true}
	sns           = `{"Type": "Notification", "Message": ` + strconv.Quote(record("ObjectCreated:Put")) + `}`
)

var shapes = map[string]events.Event{
	record("s3:ObjectCreated:CompleteMultipartUpload"): created,
	record("ObjectCreated:Copy"):                       created,
	record("s3:ObjectRemoved:DeleteMarkerCreated"):     removed,
	record("LifecycleExpiration:Delete"):               removed,
	"\ufeff" + record("ObjectCreated:Post") + "\r\n":   created,

	sns:                                   created,
	`{"Records": [{"Sns": ` + sns + `}]}`: created,

	`{"detail-type": "Object Created", "detail": ` + entity + `}`: eitherCreated,
	`{"detail-type": "Object Deleted", "detail": ` + entity + `}`: eitherRemoved,

	`{"specversion": "1.0", "type": "com.amazonaws.s3.ObjectRemoved:Delete", "data": ` + entity + `}`: eitherRemoved,
	`{"specversion": "1.0", "type": "any", "data": ` + record("ObjectCreated:Put") + `}`:              created,

	string(events.Structured("object.created", "a%20b+.jpg", nil)): {Key: "a b+.jpg", OtherKey: "a%20b+.jpg"},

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

func TestOnlyWholeWordsMarkAChangeOfMetadata(t *testing.T) {
	for _, name := range []string{
		"org.heritage.vintage.created", "com.oraclecloud.object.created", "com.example.staging.uploaded", "com.tag.images.object.created",
	} {
		assert.Equal(t, events.Event{Key: "a.jpg"}, only(t, string(events.Structured(name, "a.jpg", nil))), name)
	}
	for _, name := range []string{
		"s3:ObjectCreated:DeleteTagging", "ObjectTagging:Put", "ObjectAcl:Put", "s3:ObjectCreated:PutRetention",
		"s3:ObjectCreated:PutLegalHold", "Object Tags Deleted", "Object ACL Updated", "PutObjectACL", "object.tag.created",
		"google.cloud.storage.object.v1.metadataUpdated",
	} {
		assert.Contains(t, only(t, record(name)).Useless, "does not change", name)
	}
}

func TestEveryKindOfExpiryIsARemoval(t *testing.T) {
	for _, name := range []string{
		"s3:LifecycleExpiration:Delete", "LifecycleExpiration:DeleteMarkerCreated", "s3:LifecycleDelMarkerExpiration:Delete",
	} {
		assert.Equal(t, removed, only(t, record(name)), name)
	}
}

func TestCloudStorageEvents(t *testing.T) {
	const key = "objects/c++ %41.png"
	const data = `{"kind": "storage#object", "bucket": "b", "name": "` + key + `", "size": "352"}`
	for action, isRemoval := range map[string]bool{"finalized": false, "deleted": true, "archived": true} {
		name := "google.cloud.storage.object.v1." + action
		attributes := `"specversion": "1.0", "type": "` + name + `", "subject": "objects/` + key + `",
			"source": "//storage.googleapis.com/projects/_/buckets/b"`
		for _, body := range []string{
			`{` + attributes + `, "data": ` + data + `}`,
			`{` + attributes + `, "bucket": "b", "data": ` + data + `}`,
			`{` + attributes + `}`,
			string(events.Structured(name, "objects/"+key, []byte(data))),
		} {
			assert.Equal(t, events.Event{Bucket: "b", Key: key, Removed: isRemoval}, only(t, body), body)
		}
	}
}

func TestASubjectThatIsNotEscapedIsKept(t *testing.T) {
	assert.Equal(t, events.Event{Key: "100%.png"}, only(t, string(events.Structured("object.created", "100%.png", nil))))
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
