package api_test

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func behindToken(s *config.Settings) { s.API.Token = "a token that no visitor has" }

// ticket returns the URL of a new ticket.
func (s *server) ticket(request client.TicketRequest) string {
	s.t.Helper()
	return testenv.Must(s.CreateTicket(s.ctx, request))(s.t).URL
}

func (s *server) execute(statement string) {
	s.t.Helper()
	testenv.Must(s.backend.Database.Exec(s.ctx, statement))(s.t)
}

func TestATicketLetsOneUploadInAndShowsOnlyItsJob(t *testing.T) {
	s := start(t, behindToken, func(s *config.Settings) { s.API.Public = []string{"img"} })
	s.post("/v1/uploads", `{"path": "a.jpg"}`).refused(401, "unauthorized")
	ticket := testenv.Must(s.CreateTicket(s.ctx, client.TicketRequest{Path: "/me/100% a+b.jpg", Query: "w=30"}))(t)
	assert.WithinDuration(t, time.Now().Add(15*time.Minute), ticket.ExpiresAt, time.Minute)
	s.get(ticket.URL).refused(404, "not_found")
	s.put(ticket.URL+"?w=4000", scene).refused(400, "invalid_value")

	accepted := s.postForm(ticket.URL, form(field{"file", scene})).is(202)
	followed := s.get(accepted.Header.Get("Location") + "?wait=1m").is(200)
	assert.Equal(t, "no-store", followed.Header.Get("Cache-Control"))
	job := decoded[client.Job](followed)
	assert.Equal(t, decoded[client.Job](accepted).ID, job.ID)
	assert.Equal(t, [2]int{30, 20}, s.get(job.Variants[0].URL).size())
	assert.NotContains(t, string(followed.body), s.settings.DerivativeBucket)
	assert.Equal(t, job, testenv.Must(s.TicketJob(s.ctx, ticket.URL, 0))(t))

	s.put(ticket.URL, blank(5, 5)).refused(410, "ticket_used")
	assert.Equal(t, scene, s.original("me/100% a+b.jpg"))
	for _, target := range []string{"/v1/jobs/" + job.ID, "/v1/sources", "/v1/originals/a.jpg", "/v1/images/a.jpg"} {
		s.get(target, "Authorization", "Bearer "+path.Base(ticket.URL)).refused(401, "unauthorized")
	}
	s.get("/v1/uploads/"+job.ID).refused(403, "invalid_ticket")
}

func TestATicketSignsNoPreviewOfALaterOriginal(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.SigningKeys = []string{"a signing key that is long enough"} })
	url := s.ticket(client.TicketRequest{Path: "a.jpg"})
	s.put(url, scene).is(202)
	assert.Contains(t, decoded[client.Job](s.get(url).is(200)).PreviewURL, "&s=")
	s.store("a.jpg", blank(5, 5))
	assert.Empty(t, decoded[client.Job](s.get(url).is(200)).PreviewURL)
}

func TestATicketThatCouldNotWorkIsRefusedAtOnce(t *testing.T) {
	s := startWithoutWorker(t)
	for body, code := range map[string]string{
		`{}`:                                "invalid_path",
		`{"path": "../a.jpg"}`:              "invalid_path",
		`{"path": "a.jpg", "query": "w=0"}`: "invalid_value",
		`{"path": "a.jpg", "query": "w=1\u0000"}`:   "invalid_value",
		`{"path": "a.jpg", "max_bytes": 0}`:         "invalid_value",
		`{"path": "a.jpg", "expires_in": -1}`:       "invalid_value",
		`{"path": "a.jpg", "expires_in": 604801}`:   "invalid_value",
		`{"path": "a.jpg", "max_bytes": "5MB"}`:     "invalid_body",
		`{"path": "a.jpg", "query": "format=auto"}`: "invalid_value",
	} {
		s.post("/v1/uploads", body).refused(400, code)
	}
	assert.Zero(t, s.count(`SELECT count(*) FROM upload_tickets`))

	generous := testenv.Must(s.CreateTicket(s.ctx, client.TicketRequest{Path: "a.jpg", MaxBytes: 1 << 60}))(t)
	assert.EqualValues(t, s.settings.MaxSourceBytes, generous.MaxBytes)
	assert.Len(t, generous.Warnings, 1)
}

func TestAFailedTryDoesNotUseATicketUp(t *testing.T) {
	var storeRefuses atomic.Bool
	s := startWithoutWorker(t, storeProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut || !storeRefuses.Load() {
			return false
		}
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(http.StatusBadRequest)
		return true
	}))
	url := s.ticket(client.TicketRequest{Path: "a.jpg", MaxBytes: int64(len(scene)), CreateOnly: true})
	tooLarge := append(bytes.Clone(scene), 0)

	s.put(url, []byte("no image")).refused(415, "not_an_image")
	s.call(http.MethodPut, url, unsized(tooLarge)).refused(413, "body_too_large")
	s.postForm(url, form(field{"file", tooLarge})).refused(413, "body_too_large")
	_, err := s.UploadWithTicket(s.ctx, url, io.MultiReader(unsized(scene), iotest.ErrReader(errors.New("unplugged"))), 0)
	require.ErrorContains(t, err, "unplugged")
	assert.NotContains(t, err.Error(), path.Base(url))
	storeRefuses.Store(true)
	s.put(url, scene).refused(503, "unavailable")
	storeRefuses.Store(false)
	s.store("a.jpg", blank(5, 5))
	s.put(url, scene).refused(412, "already_exists")
	require.NoError(t, s.Delete(s.ctx, "a.jpg"))

	// This is all that a replica leaves if it dies between the last byte and the job.
	s.execute(`UPDATE upload_tickets SET claimed_by = gen_random_uuid(), claimed_until = now() + interval '1 hour'`)
	s.put(url, scene).refused(409, "ticket_in_use")
	s.get("/v1/originals/a.jpg").refused(404, "source_not_found")
	s.execute(`UPDATE upload_tickets SET claimed_until = now()`)
	s.put(url, scene).is(202)
}

func TestAFileThatIsAnnouncedAsTooLargeIsNotAskedFor(t *testing.T) {
	s := startWithoutWorker(t)
	url := s.ticket(client.TicketRequest{Path: "a.jpg", MaxBytes: 1000})
	for _, contentType := range []string{"image/jpeg", formType} {
		body := bytes.NewReader(make([]byte, 1<<20))
		request := testenv.Must(http.NewRequestWithContext(s.ctx, http.MethodPost, url, body))(t)
		request.Header.Set("Content-Type", contentType)
		request.Header.Set("Expect", "100-continue")
		response, err := (&http.Transport{ExpectContinueTimeout: time.Minute}).RoundTrip(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		assert.Equal(t, http.StatusRequestEntityTooLarge, response.StatusCode)
		assert.Equal(t, 1<<20, body.Len())
	}
}

func TestOfRacingTriesOnTwoReplicasOneIsStored(t *testing.T) {
	onBothStores(t, func(t *testing.T, store change) {
		s := startWithoutWorker(t, store)
		replicas := []*server{s, s.replica()}
		target := strings.TrimPrefix(s.ticket(client.TicketRequest{Path: "a.png"}), s.url)
		won, refusals := raceUploads(t, 6, func(i int, file io.Reader) error {
			_, err := s.UploadWithTicket(s.ctx, replicas[i%2].url+target, file, 0)
			return err
		})
		assert.Subset(t, []string{"ticket_in_use", "ticket_used"}, refusals)
		assert.Equal(t, won, s.original("a.png"))
	})
}

func TestAStalledTryNeitherBlocksNorOverwritesTheNext(t *testing.T) {
	s := startWithoutWorker(t)
	url := s.ticket(client.TicketRequest{Path: "a.jpg"})
	slow := append(bytes.Clone(scene), make([]byte, 1<<20)...)
	resume := make(chan struct{})
	body := io.MultiReader(bytes.NewReader(slow), endsAfter(func() { <-resume }), strings.NewReader("x"))
	request := testenv.Must(http.NewRequestWithContext(s.ctx, http.MethodPut, url, body))(t)
	request.ContentLength = int64(len(slow) + 1)
	status := make(chan int, 1)
	go func() {
		defer close(status)
		if response, err := http.DefaultClient.Do(request); assert.NoError(t, err) {
			_ = response.Body.Close()
			status <- response.StatusCode
		}
	}()
	testenv.Await(t, "the first try is being stored", func() bool { return s.count(`SELECT count(*) FROM uploads`) == 1 })

	s.put(url, scene).is(202)
	close(resume)
	assert.Equal(t, http.StatusGone, <-status)
	assert.Equal(t, scene, s.original("a.jpg"))
}

func TestATicketExpiresAndIsThenForgotten(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.CleanupInterval = time.Second })
	unused := s.ticket(client.TicketRequest{Path: "unused.jpg", ExpiresIn: 1})
	used := s.ticket(client.TicketRequest{Path: "used.jpg"})
	s.put(used, scene).is(202)
	testenv.Await(t, "the ticket has expired", func() bool { return s.get(unused).StatusCode == http.StatusGone })
	s.put(unused, scene).refused(410, "ticket_expired")

	s.execute(`UPDATE upload_tickets SET expires_at = now()`)
	s.execute(`UPDATE upload_tickets SET forget_at = now() WHERE path = 'unused.jpg'`)
	testenv.Await(t, "one ticket is left", func() bool { return s.count(`SELECT count(*) FROM upload_tickets`) == 1 })
	s.put(unused, scene).refused(403, "invalid_ticket")
	s.get(used).is(200)
}

func TestOnlyListedOriginsUseTickets(t *testing.T) {
	const app, other = "https://app.example", "https://other.example"
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.CORSOrigins = config.Origins{app} })
	from := func(origin string) []string { return []string{"Origin", origin, "Sec-Fetch-Site", "cross-site"} }
	allowed := func(a answer) string { return a.Header.Get("Access-Control-Allow-Origin") }
	url := s.ticket(client.TicketRequest{Path: "a.jpg"})

	s.call(http.MethodOptions, url, nil, from(other)...).refused(403, "forbidden")
	assert.Contains(t, s.postForm(url, form(field{"file", scene}), from(other)...).refused(403, "forbidden"), "OFFPRINT_CORS_ORIGINS")
	preflight := s.call(http.MethodOptions, url, nil, from(app)...).is(204)
	assert.Equal(t, app, allowed(preflight))
	assert.Contains(t, preflight.Header.Get("Access-Control-Allow-Methods"), "PUT")
	assert.Equal(t, app, allowed(s.put(url, nil, from(app)...).is(415)))
	accepted := s.put(url, scene, from(app)...).is(202)
	assert.Equal(t, app, allowed(accepted))
	assert.Contains(t, accepted.Header.Get("Access-Control-Expose-Headers"), "Location")
	assert.Equal(t, app, allowed(s.get(url, from(app)...).is(200)))
	assert.Empty(t, allowed(s.get(url, from(other)...)))
	s.put(s.ticket(client.TicketRequest{Path: "b.jpg"}), scene, "Origin", s.url).is(202)

	// There is no token here, so the list must open nothing else.
	s.post("/v1/uploads", `{"path": "c.jpg"}`, from(app)...).refused(403, "forbidden")
	s.postForm("/v1/sources/c.jpg", form(field{"file", scene}), from(app)...).refused(403, "forbidden")
	assert.Empty(t, allowed(s.get("/v1/sources", from(app)...)))
}

// This test takes over the process's log, so it runs before the parallel ones.
func TestATicketsSecretIsInNeitherTheLogNorTheDatabase(t *testing.T) {
	log := testenv.Must(os.Create(filepath.Join(t.TempDir(), "log")))(t)
	defer log.Close()
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	s := (&server{t: t, settings: testenv.Settings(t)}).replica()

	secret := path.Base(s.ticket(client.TicketRequest{Path: "a.jpg"}))
	s.put("/v1/uploads/"+secret, scene).is(202)
	s.get("/v1/uploads/" + secret).is(200)
	s.call(http.MethodDelete, "/v1/uploads/"+secret, nil).is(405)
	s.get("/wrong/prefix/v1/uploads/" + secret + "/").is(404)
	const holdsSecret = `SELECT count(*) FROM upload_tickets t WHERE t::text || encode(secret_hash, 'escape') LIKE `
	assert.Zero(t, s.count(holdsSecret+"'%"+secret+"%'"))
	s.stop()

	written := string(testenv.Must(os.ReadFile(log.Name()))(t))
	assert.Equal(t, 4, strings.Count(written, "/v1/uploads/{ticket}"))
	assert.NotContains(t, written, secret)
}
