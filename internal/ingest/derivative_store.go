package ingest

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
)

// derivativeStore only reads. The tables are those of the jobs package.
type derivativeStore struct{ pool *pgxpool.Pool }

// The garbage holds the derivatives of replaced originals, which are served for a while.
const selectHasDerivatives = `
	SELECT EXISTS (SELECT FROM variants WHERE source_id = ANY (ARRAY(SELECT id FROM sources WHERE path = ANY($1))))
	    OR EXISTS (SELECT FROM garbage WHERE path = ANY($1))`

// exist reports whether one of the paths has a variant, in any state.
func (d derivativeStore) exist(ctx context.Context, paths ...string) (found bool, err error) {
	if err := d.pool.QueryRow(ctx, selectHasDerivatives, paths).Scan(&found); err != nil {
		return false, fmt.Errorf("look for derivatives: %w", err)
	}
	return found, nil
}
