package api_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
	"github.com/offprint-dev/offprint/jobs"
)

// slowTarget takes many minutes to encode, and its estimate is above the memory budget of these tests.
const slowTarget = "/img/a.jpg?w=4000&allowUpscale&format=avif&effort=9"

var slowConfigs = []argumentlist.Config{{Width: 4000, AllowUpscale: true, Format: argumentlist.AVIF, Effort: maxEffort}}

var maxEffort = argumentlist.Optional[int]{Value: 9, Set: true}

func waiting(wait time.Duration) change {
	return func(s *config.Settings) { s.API.DeliveryWait = wait }
}

// startForSlowRenders returns an API that waits for as long as a test may take.
func startForSlowRenders(t *testing.T) *server {
	s := startWithoutWorker(t, waiting(time.Minute), func(s *config.Settings) {
		s.DrainTimeout = time.Millisecond
		s.Worker.RenderTimeout = time.Hour
		s.Worker.MemoryBudget = 512 << 20
	})
	s.store("a.jpg", testimage.JPEG(testimage.Landscape(600, 600, 1)))
	return s
}

// tasksWhere counts rows of the task table.
func (s *server) tasksWhere(condition string) (count int) {
	assert.NoError(s.t, s.backend.Database.QueryRow(s.ctx, "SELECT count(*) FROM tasks WHERE "+condition).Scan(&count))
	return count
}

func TestSlowRendersMakeRoomForAnOrdinaryMiss(t *testing.T) {
	s := startForSlowRenders(t)
	hasty := s.replica(waiting(100 * time.Millisecond))
	for _, quality := range []string{"50", "51", "52"} {
		hasty.get(slowTarget + "&quality=" + quality).is(http.StatusServiceUnavailable)
	}
	s.addWorker()
	s.get("/img/a.jpg?w=10").is(http.StatusOK)

	s.replica(waiting(3 * time.Second)).get(slowTarget).is(http.StatusServiceUnavailable)
	assert.Equal(t, [2]int{20, 20}, s.get("/img/a.jpg?w=20").size())
	testenv.Await(t, "all four are in the batch lane, at no cost", func() bool {
		return s.tasksWhere("lane = 'batch' AND failures = 0") == 4
	})
	for _, job := range testenv.Must(s.backend.Jobs.List(s.ctx, jobs.Filter{Limit: 10}))(t) {
		assert.NotEqual(t, jobs.Failed, job.State)
	}
}

func TestAnOverdueMissIsStillRendered(t *testing.T) {
	s := startForSlowRenders(t)
	s.replica(waiting(time.Millisecond)).get("/img/a.jpg?w=10").is(http.StatusServiceUnavailable)
	s.addWorker()
	testenv.Await(t, "the variant is ready", func() bool { return s.ready("a.jpg") == 1 })
}

func TestTheRetryAfterATimeOutRunsInTheBatchLane(t *testing.T) {
	s := startForSlowRenders(t)
	stopWorker := s.addWorker(func(s *config.Settings) { s.Worker.RenderTimeout = 2 * time.Second })
	defer stopWorker()
	request := jobs.Request{Path: "a.jpg", Configs: slowConfigs, Origin: jobs.FromDelivery, Wait: time.Hour}
	testenv.Must(s.backend.Jobs.Submit(s.ctx, request))(t)
	testenv.Await(t, "the task has moved", func() bool { return s.tasksWhere("lane = 'batch' AND overdue = 'slow' AND failures = 1") == 1 })
}
