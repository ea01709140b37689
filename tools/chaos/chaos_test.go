package main

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func TestEachSabotageApplies(t *testing.T) {
	for name := range sabotages {
		_, err := writeOverlay(t.Context(), t.TempDir(), name)
		require.NoError(t, err, name)
	}
}

func TestShortRun(t *testing.T) {
	ctx := t.Context()
	c := testenv.Must(start(ctx, options{
		seed: 1, jobs: 200, rate: 12, faults: faultNames(), dir: t.TempDir(),
		lease: 3 * time.Second, outage: 2 * time.Second, natsOutage: 2 * time.Second, patience: 2 * time.Minute,
	}))(t)
	defer c.close()
	require.NoError(t, c.run(ctx))
	require.NoError(t, c.audit(ctx))

	// The audit can fail: each of these is damage that it must name.
	o := c.load.newOriginal()
	job := testenv.Must(c.client.Wait(ctx, testenv.Must(o.upload(ctx, "w=10;20;30"))(t).ID))(t)
	bucket := storage.NewS3(testenv.Must(c.S3())(t), "derivatives")
	require.NoError(t, bucket.Delete(ctx, job.Variants[0].Object.Key))
	for _, key := range []string{job.Variants[1].Object.Key, "stray"} {
		testenv.Must(bucket.Put(ctx, key, strings.NewReader("x"), 1, storage.Headers{}))(t)
	}
	o.purged[job.Variants[2].Key] = true
	testenv.Must(c.database.Exec(ctx, `DELETE FROM jobs WHERE id = $1`, job.ID))(t)

	// Nothing is amiss in this one's manifest, since its derivative was rendered again after it was lost.
	robbed := testenv.Must(c.newBystander(ctx))(t)
	require.NoError(t, c.client.Purge(ctx, robbed.path))
	testenv.Must(c.awaitEnd(ctx, testenv.Must(robbed.submit(ctx, "w=30;60"))(t).ID))(t)

	c.load.originals, c.patience = []*original{o, robbed}, time.Millisecond
	err := c.audit(ctx)
	kinds := []string{"ready row without its object", "wrong hash", "orphan", "purged variant is back", "lost job", "lost derivative"}
	for _, kind := range kinds {
		require.ErrorContains(t, err, kind)
	}
}
