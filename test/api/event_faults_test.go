package api_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// refuseObject answers for one object as S3 does for one that is encrypted with a customer's key.
func refuseObject(t *testing.T, key string) change {
	return storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPut || !strings.HasSuffix(r.URL.Path, "/"+key) {
			return false
		}
		w.WriteHeader(http.StatusBadRequest)
		_, _ = fmt.Fprint(w, `<Error><Code>InvalidRequest</Code><Message>The object is encrypted.</Message></Error>`)
		return true
	})
}

// denySourceBucket answers as a store does whose credentials have lost the source bucket alone.
func denySourceBucket(t *testing.T, denied *atomic.Bool) change {
	return storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if !denied.Load() || !strings.Contains(r.URL.Path, "-originals") {
			return false
		}
		w.WriteHeader(http.StatusForbidden)
		return true
	})
}

// eventsCounted reads a counter that all the tests of this process share.
func (s *server) eventsCounted(result string) int {
	found := regexp.MustCompile(`offprint_events_total\{result="` + result + `"\} (\d+)`).FindSubmatch(s.get("/metrics").is(200).body)
	if found == nil {
		return 0
	}
	return testenv.Must(strconv.Atoi(string(found[1])))(s.t)
}

func TestAKeyOfUncertainEncodingIsReadBothWays(t *testing.T) {
	s := start(t)
	s.preset("*", "w=10")
	send := func(name, key string) client.EventResult {
		const shape = `{"detail-type": %q, "detail": {"bucket": {"name": %q}, "object": {"key": %q}}}`
		return decoded[client.EventResult](s.post("/v1/events", fmt.Sprintf(shape, name, s.settings.SourceBucket, key)).is(202))
	}
	for sent, stored := range map[string]string{"c++.png": "c++.png", "a+b%2B.png": "a b+.png", "a%00.png": "a%00.png"} {
		s.store(stored, scene)
		result := send("Object Created", sent)
		require.Len(t, result.Jobs, 1, sent)
		assert.Empty(t, result.Ignored, sent)
		assert.Equal(t, stored, s.wait(result.Jobs[0], nil).Source.Path)
	}

	s.store("c  .png", scene)
	assert.Len(t, send("Object Created", "c++.png").Jobs, 2, "either object may be the one that changed")
	s.store("c++.txt", scene)
	s.preset("*.png", "w=10")
	assert.Equal(t, []client.Ignored{{Path: "c++.txt", Reason: "no preset matches the path"}}, send("Object Created", "c++.txt").Ignored)
}

func TestAnUnreadableObjectHoldsUpNoOtherRecord(t *testing.T) {
	s := start(t, refuseObject(t, "locked.jpg"))
	s.preset("*", "w=10")
	s.store("locked.jpg", scene)
	s.store("a.jpg", scene)
	before := s.eventsCounted("failed")

	result := decoded[client.EventResult](s.post("/v1/events", `[{"path": "locked.jpg"}, {"path": "a.jpg"}]`).is(202))
	require.Len(t, result.Ignored, 1)
	assert.Equal(t, "locked.jpg", result.Ignored[0].Path)
	assert.Contains(t, result.Ignored[0].Reason, "cannot be read")
	assert.Equal(t, client.Succeeded, s.wait(result.Jobs[0], nil).State)
	assert.Greater(t, s.eventsCounted("failed"), before)
}

func TestEventsAreKeptWhileTheSourceBucketIsDenied(t *testing.T) {
	var denied atomic.Bool
	s := start(t, denySourceBucket(t, &denied))
	s.preset("*", "w=10")
	s.store("a.jpg", scene)
	event := record(created, s.settings.SourceBucket, "a.jpg")
	before := s.eventsCounted("held")

	denied.Store(true)
	s.post("/v1/events", event).refused(503, "unavailable")
	assert.Greater(t, s.eventsCounted("held"), before)

	js := testenv.Must(jetstream.New(s.backend.NATS))(t)
	testenv.Must(js.Publish(s.ctx, s.settings.NATS.Name+".events", []byte(event), jetstream.WithRetryAttempts(40)))(t)
	testenv.Await(t, "the event has come round again", func() bool {
		consumer, err := js.Consumer(s.ctx, strings.ToUpper(s.settings.NATS.Name)+"_EVENTS", "api")
		return err == nil && consumer.CachedInfo().NumRedelivered > 0
	})
	denied.Store(false)
	testenv.Await(t, "the variant is ready", func() bool { return s.ready("a.jpg") == 1 })
}
