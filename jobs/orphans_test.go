package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// strewOrphans writes plain files, which spares each a sync.
func (h *harness) strewOrphans(count int) {
	folder := filepath.Join(h.settings.DataDir, h.settings.DerivativeBucket, h.settings.DerivativePrefix, "00")
	require.NoError(h.t, os.MkdirAll(folder, 0o750))
	for i := range count {
		require.NoError(h.t, os.WriteFile(filepath.Join(folder, fmt.Sprintf("%040x.v.9-9-1.jpg", i)), nil, 0o600))
	}
}

func TestAnImplausibleShareOfOrphansIsNotDeleted(t *testing.T) {
	h := newHarness(t)
	h.submit(100, 200, 300, 400, 500, 600, 700, 800, 900, 1000)
	h.finish(h.claim(jobs.Batch))
	h.strewOrphans(30)

	_, err := h.Jobs.DeleteOrphans(h.ctx, h.Derivatives, h.settings.DerivativePrefix)
	require.ErrorIs(t, err, jobs.ErrImplausibleOrphans)
	assert.ErrorContains(t, err, "30 of 40")
	assert.Equal(t, 40, h.objects())

	assert.Equal(t, 30, testenv.Must(h.Jobs.WalkOrphans(h.ctx, h.Derivatives, h.settings.DerivativePrefix, 75))(t))
	assert.Equal(t, 10, h.objects())
}

// breakingListing fails once it has listed a number of objects.
type breakingListing struct {
	storage.Bucket
	left int
}

var errListingBroke = errors.New("the listing broke")

func (b *breakingListing) List(ctx context.Context, prefix, after string) iter.Seq2[storage.Info, error] {
	return func(yield func(storage.Info, error) bool) {
		for object, err := range b.Bucket.List(ctx, prefix, after) {
			if b.left--; b.left < 0 {
				err = errListingBroke
			}
			if !yield(object, err) {
				return
			}
		}
	}
}

func TestAWalkForOrphansGoesOnWhereItStopped(t *testing.T) {
	h := newHarness(t)
	prefix := h.settings.DerivativePrefix
	h.strewOrphans(900)

	_, err := h.Jobs.WalkOrphans(h.ctx, &breakingListing{Bucket: h.Derivatives, left: 600}, prefix, 100)
	require.ErrorIs(t, err, errListingBroke)
	assert.True(t, testenv.Must(h.Jobs.OrphanWalkStalled(h.ctx, prefix, 0))(t))

	deleted, err := h.Jobs.WalkOrphans(h.ctx, &breakingListing{Bucket: h.Derivatives, left: 600}, prefix, 100)
	require.NoError(t, err)
	assert.Equal(t, 900, deleted)
	assert.False(t, testenv.Must(h.Jobs.OrphanWalkStalled(h.ctx, prefix, 0))(t))
}
