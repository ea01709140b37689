package delivery

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// errUnreadable is a derivative that fails twice while the rest of its bucket works.
var errUnreadable = errors.New("the derivative cannot be read")

// confirmUnreadable follows a failed read. It returns errUnreadable if the
// bucket works and the read fails again, nil if the read succeeds, and any other error for an outage.
func (s *Service) confirmUnreadable(ctx context.Context, v jobs.Variant, cause error, readAgain func() error) error {
	probeCtx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	if s.probe.Check(probeCtx, v.Object, cause) != nil {
		return cause
	}
	err := readAgain()
	if err == nil || ctx.Err() != nil || errors.Is(err, storage.ErrThrottled) || errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	telemetry.UnreadableObjects.WithLabelValues(s.bucketName).Inc()
	return fmt.Errorf("%w: %w", errUnreadable, err)
}

// readOrConfirm is read, with a second try that tells a bad derivative from an outage.
func (s *Service) readOrConfirm(ctx context.Context, src *source, v jobs.Variant) (Object, error) {
	object, err := s.read(ctx, src, v)
	if err == nil || errors.Is(err, storage.ErrNotFound) {
		return object, err
	}
	err = s.confirmUnreadable(ctx, v, err, func() (err error) {
		object, err = s.read(ctx, src, v)
		return err
	})
	return object, err
}

func (s *Service) renderAgain(ctx context.Context, path string, v jobs.Variant, cause error) error {
	slog.WarnContext(ctx, "a derivative is missing from the store, or damaged; rendering it again", "object", v.Object, "error", cause)
	return s.Jobs.RenderAgain(ctx, path, v)
}

// mendBrokenStream follows a large derivative that broke off after its answer had begun.
// That answer is lost, but the next request gets a new render if the object is to blame.
func (s *Service) mendBrokenStream(ctx context.Context, path string, v jobs.Variant, cause error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	err := s.confirmUnreadable(ctx, v, cause, func() error {
		stream, err := s.open(ctx, v)
		if err != nil {
			return err
		}
		defer stream.Close()
		_, err = io.Copy(io.Discard, stream)
		return err
	})
	if !errors.Is(err, errUnreadable) {
		return
	}
	if err := s.renderAgain(ctx, path, v, err); err != nil {
		slog.WarnContext(ctx, "cannot queue a damaged derivative", "object", v.Object, "error", err)
	}
}

// watchedStream reports a read that fails.
type watchedStream struct {
	io.ReadSeekCloser
	onFailure func(error)
}

func (w watchedStream) Read(p []byte) (int, error) {
	n, err := w.ReadSeekCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.onFailure(err)
	}
	return n, err
}
