package api_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/doctor"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func subscribedTo(arn string) change { return func(s *config.Settings) { s.S3.NotificationARN = arn } }

func (s *server) notificationTargets() int {
	minio := testenv.Must(testenv.Services(s.t).S3())(s.t)
	return len(testenv.Must(minio.GetBucketNotification(s.ctx, s.settings.SourceBucket))(s.t).QueueConfigs)
}

func TestSubscribingKeepsWhatIsThere(t *testing.T) {
	const (
		arn     = "arn:aws:sns:eu-west-1:123456789012:offprint"
		root    = `<?xml version="1.0"?><NotificationConfiguration xmlns="http://s3.amazonaws.com/doc/2006-03-01/"`
		end     = `</NotificationConfiguration>`
		others  = `<EventBridgeConfiguration/><FutureConfiguration on="1"><Inner>a &amp; b</Inner></FutureConfiguration>`
		rule    = `<TopicConfiguration><Topic>` + arn + `</Topic><Event>s3:ObjectCreated:*</Event><Event>s3:ObjectRemoved:*</Event>`
		old     = rule + `</TopicConfiguration>`
		current = rule + `<Event>s3:LifecycleExpiration:*</Event></TopicConfiguration>`
	)
	for name, c := range map[string]struct{ before, after string }{
		"unknown elements":      {before: root + ">" + others + end, after: root + ">" + current + others + end},
		"an empty root":         {before: root + "/>", after: root + ">" + current + end},
		"a rule without expiry": {before: root + ">" + old + others + end, after: root + ">" + current + others + end},
		"a whole rule":          {before: root + ">" + current + end, after: root + ">" + current + end},
	} {
		t.Run(name, func(t *testing.T) {
			var mu sync.Mutex
			document, reads := c.before, 0
			aws := storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
				if !r.URL.Query().Has("notification") {
					return false
				}
				mu.Lock()
				defer mu.Unlock()
				if r.Method == http.MethodPut {
					body, _ := io.ReadAll(r.Body)
					document = string(body)
					return true
				}
				reads++
				_, _ = io.WriteString(w, document)
				return true
			})
			startWithoutWorker(t, aws, subscribedTo(arn))
			testenv.Await(t, "the document is as it should be", func() bool {
				mu.Lock()
				defer mu.Unlock()
				return reads > 0 && document == c.after
			})
		})
	}
}

func TestAFailureToSubscribeIsRetriedAfterTheStart(t *testing.T) {
	var allowed atomic.Bool
	refusing := storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if allowed.Load() || !r.URL.Query().Has("notification") {
			return false
		}
		s3Refusal(http.StatusForbidden, "AccessDenied")(w, r)
		return true
	})
	s := startWithoutWorker(t, refusing, subscribedTo(stack.NATSARN))
	assert.Zero(t, s.notificationTargets())
	allowed.Store(true)
	testenv.Await(t, "the bucket is subscribed", func() bool { return s.notificationTargets() == 1 })
}

// useDocumentedPolicy gives this process credentials that have the named statements of the manual's policy, and no more.
func useDocumentedPolicy(t *testing.T, settings *config.Settings, statements ...string) {
	manual := testenv.Must(os.ReadFile("../../docs/deployment.md"))(t)
	text := regexp.MustCompile("(?s)```json\n(.*?)```").FindSubmatch(manual)[1]
	names := strings.NewReplacer(":::originals", ":::"+settings.SourceBucket, ":::derivatives", ":::"+settings.DerivativeBucket)
	type statement struct {
		Sid, Effect      string
		Action, Resource []string
	}
	var whole, chosen struct {
		Version   string
		Statement []statement
	}
	require.NoError(t, json.Unmarshal([]byte(names.Replace(string(text))), &whole))
	chosen.Version = whole.Version
	for _, s := range whole.Statement {
		if strings.Contains(strings.Join(statements, " "), s.Sid) {
			chosen.Statement = append(chosen.Statement, s)
		}
	}
	require.Len(t, chosen.Statement, len(statements))

	role := testenv.Must(credentials.NewSTSAssumeRole(settings.S3.Endpoint, credentials.STSAssumeRoleOptions{
		AccessKey: stack.AccessKey,
		SecretKey: stack.SecretKey,
		Policy:    string(testenv.Must(json.Marshal(chosen))(t)),
	}))(t)
	keys := testenv.Must(role.GetWithContext(nil))(t)
	t.Setenv("AWS_ACCESS_KEY_ID", keys.AccessKeyID)
	t.Setenv("AWS_SECRET_ACCESS_KEY", keys.SecretAccessKey)
	t.Setenv("AWS_SESSION_TOKEN", keys.SessionToken)
	settings.S3.AccessKey, settings.S3.SecretKey = "", ""
}

func TestTheDocumentedPolicyIsEnough(t *testing.T) {
	settings := testenv.Settings(t)
	useDocumentedPolicy(t, &settings, "ReadOriginals", "ListDerivatives", "KeepDerivatives",
		"UploadAndDelete", "Subscribe", "CreateBuckets")
	s := (&server{t: t, settings: settings}).replica(subscribedTo(stack.NATSARN))
	s.addWorker()
	testenv.Await(t, "the bucket is subscribed", func() bool { return s.notificationTargets() == 1 })
	assert.Equal(t, client.Ready, s.upload("a.jpg", scene, "w=50").Variants[0].State)
	s.get("/img/a.jpg?w=50").is(http.StatusOK)
	s.call(http.MethodDelete, "/v1/sources/a.jpg", nil).is(http.StatusNoContent)
	s.get("/img/a.jpg?w=50").is(http.StatusNotFound)
}

func TestTheSourceBucketMayBeReadOnly(t *testing.T) {
	owner := (&server{t: t, settings: testenv.Settings(t)}).replica()
	owner.store("a.jpg", scene)
	settings := owner.settings
	useDocumentedPolicy(t, &settings, "ReadOriginals", "ListDerivatives", "KeepDerivatives")
	s := (&server{t: t, settings: settings}).replica(subscribedTo(stack.NATSARN))
	s.addWorker()

	_, err := s.backend.Sources.Put(s.ctx, "b.jpg", bytes.NewReader(scene), int64(len(scene)), storage.Headers{})
	require.ErrorIs(t, err, storage.ErrDenied)
	s.get("/img/a.jpg?w=50").is(http.StatusOK)
	s.get("/img/missing.jpg?w=50").is(http.StatusNotFound)
	assert.True(t, doctor.ExamineOriginals(s.ctx, settings.Shared)[0].OK)
}

func TestDoctorShowsALostSourceBucket(t *testing.T) {
	owner := (&server{t: t, settings: testenv.Settings(t)}).replica()
	owner.store("a.jpg", scene)
	settings := owner.settings
	useDocumentedPolicy(t, &settings, "ListDerivatives", "KeepDerivatives")

	found := doctor.ExamineOriginals(t.Context(), settings.Shared)[0]
	assert.False(t, found.OK)
	assert.Contains(t, found.Check, settings.SourceBucket)
	assert.Contains(t, found.Detail, "Access Denied")
	(&server{t: t, settings: settings}).replica().get("/img/a.jpg?w=50").refused(http.StatusServiceUnavailable, "unavailable")
}

func TestBucketAddressingCanBeChosen(t *testing.T) {
	settings := config.Defaults().Shared
	settings.S3.Endpoint, settings.S3.AccessKey, settings.S3.SecretKey = "https://s3.example.test", "key", "secret"
	for addressing, want := range map[string]string{
		"auto":         "https://s3.example.test/derivatives/a?",
		"path":         "https://s3.example.test/derivatives/a?",
		"virtual-host": "https://derivatives.s3.example.test/a?",
	} {
		settings.S3.Addressing = addressing
		assert.Contains(t, testenv.Must(connections.OpenBuckets(settings))(t).Presign(t.Context(), "a"), want) // Signing makes no request.
	}
	settings.S3.Addressing, settings.S3.Endpoint = "virtual-host", "http://127.0.0.1:9000"
	_, err := connections.OpenBuckets(settings)
	assert.ErrorContains(t, err, "host name")
}
