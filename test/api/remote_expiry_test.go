package api_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestOnlyARemoteSourceThatNobodyUsesExpires(t *testing.T) {
	web := newSite(t)
	s := start(t, mayFetch(web.host), quickCleanUp)
	target := func(name string) string { return remoteB64(web.URL + "/redirect?to=/a.jpg&name=" + name) }
	for _, name := range []string{"unused", "by-name", "host-down"} {
		s.get(target(name) + "?w=30").is(http.StatusOK)
	}
	s.submit("riapi", target("pinned")[len("/riapi"):]+"?w=12")
	jobs := decoded[client.JobList](s.get("/v1/jobs?origin=delivery")).Jobs
	hashedURL := s.wait(jobs[1], nil).Variants[0].URL
	s.stop() // so that no use from above is saved later
	web.Close()

	s.exec(`UPDATE remotes SET checked_at = now() - interval '29 days', used_at = now() - interval '29 days'`)
	s = s.replica()
	s.get(hashedURL).is(http.StatusOK)
	s.get(target("host-down") + "?w=30").is(http.StatusOK)
	testenv.Await(t, "both uses are saved", func() bool {
		return s.holds(`(SELECT count(*) FROM remotes WHERE used_at > now() - interval '1 day') = 2`)
	})

	s.exec(`UPDATE remotes SET checked_at = checked_at - interval '2 days', used_at = used_at - interval '2 days'`)
	testenv.Await(t, "clean-up has seen them all", func() bool {
		return s.holds(`NOT EXISTS (SELECT FROM remotes WHERE used_at < now() - interval '30 days')`)
	})
	assert.True(t, s.holds(`(SELECT count(*) FROM remotes) = 3 AND NOT EXISTS (SELECT FROM remotes WHERE url LIKE '%unused')`))
	s.get(hashedURL).is(http.StatusOK)
}
