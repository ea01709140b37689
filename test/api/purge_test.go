package api_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

func TestAPurgeThatIsCutShortGoesOnFromItsCursor(t *testing.T) {
	s := start(t)
	s.upload("p/000.png", blank(9, 9), "w=5")
	s.upload("p/zzz.png", blank(9, 9), "w=5")
	s.exec(`
		INSERT INTO sources (path, version, bytes) SELECT 'p/' || n, 'v', 1 FROM generate_series(100, 250) n;
		CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'cut short'; END $$;
		CREATE TRIGGER refuse BEFORE INSERT ON garbage FOR EACH ROW WHEN (NEW.path = 'p/zzz.png') EXECUTE FUNCTION refuse()`)
	s.call(http.MethodDelete, "/v1/derivatives/p/", nil).is(http.StatusServiceUnavailable)
	assert.Equal(t, []int{0, 1}, []int{s.ready("p/000.png"), s.ready("p/zzz.png")})
	s.submit("", "/p/000.png?w=5")
	s.stop()

	s.exec(`DROP TRIGGER refuse ON garbage`)
	s = s.replica(func(s *config.Settings) { s.Lease = time.Second })
	testenv.Await(t, "the purge has ended", func() bool { return s.holds(`NOT EXISTS (SELECT FROM purges)`) })
	assert.Equal(t, []int{1, 0}, []int{s.ready("p/000.png"), s.ready("p/zzz.png")})
}
