package api_test

import (
	"context"
	"errors"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/app/doctor"
	"github.com/offprint-dev/offprint/internal/app/workerprocess"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/source/identity"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// refusedWorker starts a worker that must not get ready, and returns why it does not.
func (s *server) refusedWorker(wrong change) *identity.MismatchError {
	s.t.Helper()
	settings := s.settings
	wrong(&settings)
	b := testenv.Must(connections.Open(s.ctx, settings.Shared))(s.t)
	s.t.Cleanup(b.Close)
	testenv.Go(s.t, func(ctx context.Context) { _ = workerprocess.Run(ctx, settings, b) })
	testenv.Await(s.t, "the worker objects", func() bool { return b.Identity.Mismatch() != nil })
	mismatch, _ := errors.AsType[*identity.MismatchError](b.Identity.Mismatch())
	return mismatch
}

func (s *server) deleteMarker() {
	require.NoError(s.t, s.backend.Derivatives.Delete(s.ctx, s.settings.DerivativePrefix+"deployment.json"))
}

func TestAWorkerWithAWrongSettingTakesNoTaskAndNamesTheSetting(t *testing.T) {
	s := startWithoutWorker(t)
	stopWorker := s.addWorker()
	s.upload("a.jpg", scene, "w=60")
	stopWorker()
	job := testenv.Must(s.Submit(s.ctx, client.Submission{URL: "/a.jpg?w=30"}))(t)

	for flag, wrong := range map[string]change{
		"s3-endpoint":       inDirectory,
		"source-bucket":     func(s *config.Settings) { s.SourceBucket += "x" },
		"derivative-bucket": func(s *config.Settings) { s.DerivativeBucket += "x" },
		"derivative-prefix": func(s *config.Settings) { s.DerivativePrefix = "other/" },
	} {
		assert.Equal(t, flag, s.refusedWorker(wrong).Flag)
	}
	minio := testenv.Must(testenv.Services(t).S3())(t)
	assert.False(t, testenv.Must(minio.BucketExists(s.ctx, s.settings.SourceBucket+"x"))(t))
	assert.Equal(t, client.Queued, testenv.Must(s.Job(s.ctx, job.ID, 0))(t).State)

	s.addWorker()
	assert.Equal(t, client.Succeeded, s.wait(job, nil).State)
	assert.Len(t, s.derivatives(), 2)
}

func TestAnotherDataDirectoryIsRefused(t *testing.T) {
	s := startWithoutWorker(t, inDirectory)
	assert.Equal(t, "data-dir", s.refusedWorker(func(s *config.Settings) { s.DataDir = t.TempDir() }).Flag)

	settings := s.settings.Shared
	assert.True(t, doctor.ExamineIdentity(s.ctx, settings).OK)
	settings.DataDir = t.TempDir()
	found := doctor.ExamineIdentity(s.ctx, settings)
	assert.False(t, found.OK)
	assert.Contains(t, found.Detail, "OFFPRINT_DATA_DIR")
}

func TestASecondDatabaseCannotUseTheSamePrefix(t *testing.T) {
	s := start(t)
	s.upload("a.jpg", scene, "w=60")
	staging := testenv.Settings(t)
	otherDatabase := func(s *config.Settings) { s.DatabaseURL, s.NATS = staging.DatabaseURL, staging.NATS }
	assert.Contains(t, s.refusedWorker(otherDatabase).Error(), "belongs to another deployment")
}

func TestAnUpgradeBelievesOnlyStoresThatHoldWhatTheDatabaseKnows(t *testing.T) {
	s := startWithoutWorker(t)
	stopWorker := s.addWorker()
	s.upload("a.jpg", scene, "w=60")
	stopWorker()
	s.stop()
	s.exec(`DELETE FROM deployment`)
	s.deleteMarker()

	assert.Equal(t, "source-bucket", s.refusedWorker(func(s *config.Settings) { s.SourceBucket += "x" }).Flag)
	assert.Equal(t, "derivative-bucket", s.refusedWorker(func(s *config.Settings) { s.DerivativeBucket += "x" }).Flag)
	assert.Equal(t, "derivative-bucket", s.refusedWorker(inDirectory).Flag)
	staging := testenv.Settings(t)
	assert.Equal(t, "database-url", s.refusedWorker(func(s *config.Settings) { s.DatabaseURL = staging.DatabaseURL }).Flag)

	assert.Equal(t, 1, s.replica().ready("a.jpg"))
}

func TestALostMarkerIsWrittenAgainWhileDerivativesVouchForTheBucket(t *testing.T) {
	s := start(t)
	s.upload("a.jpg", scene, "w=60")
	s.deleteMarker()
	require.NoError(t, s.backend.Identity.Verify(s.ctx))

	// An emptied bucket cannot be told from an empty mount.
	require.NoError(t, s.backend.Derivatives.Delete(s.ctx, s.derivatives()[0]))
	s.deleteMarker()
	require.Error(t, s.backend.Identity.Verify(s.ctx))
	assert.Contains(t, s.get("/readyz").refused(http.StatusServiceUnavailable, "unavailable"), "OFFPRINT_S3_ENDPOINT")
	s.call(http.MethodDelete, "/v1/sources/a.jpg", nil).refused(http.StatusServiceUnavailable, "unavailable")
	assert.Contains(
		t,
		s.post("/v1/jobs", `{"url": "/a.jpg?w=9"}`).refused(http.StatusServiceUnavailable, "unavailable"),
		"OFFPRINT_S3_ENDPOINT",
	)
	testenv.Must(s.backend.Sources.Stat(s.ctx, "a.jpg"))(t)
}

func TestBucketsAreChangedOnPurposeWithTheCodeFromTheLog(t *testing.T) {
	old := startWithoutWorker(t)
	move := func(s *config.Settings) { s.DerivativeBucket += "-new" }
	code := old.refusedWorker(move).AdoptCode

	moved := old.replica(move, func(s *config.Settings) { s.AdoptStores = code })
	moved.addWorker()
	assert.Equal(t, client.Succeeded, moved.upload("a.jpg", scene, "w=60").State)
	assert.ErrorContains(t, old.backend.Identity.Verify(old.ctx), "OFFPRINT_DERIVATIVE_BUCKET")
	assert.Equal(t, "source-bucket", moved.refusedWorker(func(s *config.Settings) { s.SourceBucket += "x" }).Flag, "the code is spent")
}
