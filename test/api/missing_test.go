package api_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func (s *server) exec(sql string) {
	s.t.Helper()
	testenv.Must(s.backend.Database.Exec(s.ctx, sql))(s.t)
}

func (s *server) holds(condition string) (holds bool) {
	s.t.Helper()
	require.NoError(s.t, s.backend.Database.QueryRow(s.ctx, "SELECT "+condition).Scan(&holds))
	return holds
}

func quickCleanUp(s *config.Settings) {
	s.API.CleanupInterval = 50 * time.Millisecond
	s.API.Recheck = time.Nanosecond
}

func TestAMissingOriginalComesBackWithNoRender(t *testing.T) {
	s := startWithoutWorker(t, inDirectory, quickCleanUp)
	stopWorker := s.addWorker()
	variant := s.upload("photos/a.jpg", scene, "w=60").Variants[0]
	stopWorker()
	stored := s.derivatives()
	mounted, elsewhere := filepath.Join(s.settings.DataDir, s.settings.SourceBucket, "photos"), filepath.Join(t.TempDir(), "photos")

	require.NoError(t, os.Rename(mounted, elsewhere))
	s.get("/img/photos/a.jpg?w=60").refused(http.StatusNotFound, "source_not_found")
	s.get(variant.URL).refused(http.StatusNotFound, "source_not_found")
	s.get("/v1/sources/photos/a.jpg").refused(http.StatusNotFound, "source_not_found")
	assert.True(t, s.holds(`NOT EXISTS (SELECT FROM garbage)`))

	require.NoError(t, os.Rename(elsewhere, mounted))
	assert.Equal(t, [2]int{60, 40}, s.get(variant.URL).size())
	assert.Equal(t, stored, s.derivatives())
	assert.True(t, s.holds(`NOT EXISTS (SELECT FROM missing_sources)`), "a later absence gets a whole grace period")
}

func TestDerivativesGoAfterTheGraceUnlessTheSourceBucketIsEmpty(t *testing.T) {
	s := start(t, quickCleanUp)
	s.upload("a.jpg", scene, "w=60")
	require.NoError(t, s.backend.Sources.Delete(s.ctx, "a.jpg"))
	s.get("/img/a.jpg?w=60").refused(http.StatusNotFound, "source_not_found")

	const endGrace = `UPDATE missing_sources SET since = now() - interval '25 hours'`
	s.exec(endGrace)
	testenv.Await(t, "the grace is extended", func() bool {
		return s.holds(`EXISTS (SELECT FROM missing_sources WHERE since > now() - interval '1 hour')`)
	})
	assert.Len(t, s.derivatives(), 1)

	s.store("b.jpg", scene)
	s.exec(endGrace)
	testenv.Await(t, "the derivative is gone", func() bool { return len(s.derivatives()) == 0 })
	assert.True(t, s.holds(`NOT EXISTS (SELECT FROM missing_sources) AND NOT EXISTS (SELECT FROM sources)`))
}

func TestAnOriginalThatReturnsUnnoticedKeepsItsDerivatives(t *testing.T) {
	s := start(t, quickCleanUp)
	s.upload("a.jpg", scene, "w=60")
	require.NoError(t, s.backend.Sources.Delete(s.ctx, "a.jpg"))
	s.get("/img/a.jpg?w=60").refused(http.StatusNotFound, "source_not_found")
	s.store("a.jpg", scene)

	s.exec(`UPDATE missing_sources SET since = now() - interval '25 hours'`)
	testenv.Await(t, "clean-up has looked", func() bool { return s.holds(`NOT EXISTS (SELECT FROM missing_sources)`) })
	assert.Equal(t, 1, s.ready("a.jpg"))
}

func TestAFailedTransactionIsNoSuccess(t *testing.T) {
	s := start(t)
	s.upload("a.jpg", scene, "w=60")
	s.exec(`
		CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'the disk is full'; END $$;
		CREATE TRIGGER refuse BEFORE DELETE ON variants EXECUTE FUNCTION refuse()`)
	s.call(http.MethodDelete, "/v1/sources/a.jpg", nil).refused(http.StatusServiceUnavailable, "unavailable")
	s.post("/v1/events", `{"path": "a.jpg"}`).refused(http.StatusServiceUnavailable, "unavailable")

	s.exec(`DROP TRIGGER refuse ON variants`)
	s.call(http.MethodDelete, "/v1/sources/a.jpg", nil).is(http.StatusNoContent)
	assert.Empty(t, s.derivatives())
}
