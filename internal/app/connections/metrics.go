package connections

import (
	"context"
	"net/http"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// Metrics serves this process's metrics, and the backlog of the whole deployment.
func (b *Backend) Metrics() http.Handler { return telemetry.Metrics(b.backlogs) }

func (b *Backend) backlogs(ctx context.Context) ([]telemetry.Backlog, error) {
	lanes, err := b.Jobs.Backlogs(ctx)
	if err != nil {
		return nil, err
	}
	backlogs := make([]telemetry.Backlog, len(lanes))
	for i, lane := range lanes {
		backlogs[i] = telemetry.Backlog{Lane: string(lane.Lane), Queued: lane.Queued, Running: lane.Running, Oldest: lane.Oldest}
	}
	return backlogs, nil
}
