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

// readWithSecondTry tells a bad derivative, for which it returns errUnreadable, from an outage.
func (s *Service) readWithSecondTry(ctx context.Context, source *cachedSource, variant jobs.Variant) (Object, error) {
	object, err := s.read(ctx, source, variant)
	if err == nil {
		return object, nil
	}
	if errors.Is(err, storage.ErrNotFound) || !s.restOfBucketWorks(ctx, variant, err) {
		return Object{}, err
	}

	object, err = s.read(ctx, source, variant)
	if err == nil {
		return object, nil
	}
	if isTransient(ctx, err) {
		return Object{}, err
	}
	telemetry.UnreadableObjects.WithLabelValues(s.bucketName).Inc()
	return Object{}, fmt.Errorf("%w: %w", errUnreadable, err)
}

// mendBrokenStream follows a large derivative that broke off after its answer had begun.
// That answer is lost, but the next request gets a new render if the object is to blame.
func (s *Service) mendBrokenStream(ctx context.Context, path string, variant jobs.Variant, cause error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if !s.restOfBucketWorks(ctx, variant, cause) {
		return
	}
	err := s.readToEnd(ctx, variant)
	if err == nil || isTransient(ctx, err) {
		return
	}
	telemetry.UnreadableObjects.WithLabelValues(s.bucketName).Inc()
	cause = fmt.Errorf("%w: %w", errUnreadable, err)
	if err := s.renderAgain(ctx, path, variant, cause); err != nil {
		slog.WarnContext(ctx, "cannot queue a damaged derivative", "object", variant.Object, "error", err)
	}
}

// restOfBucketWorks follows a read of the variant that failed with the given cause.
func (s *Service) restOfBucketWorks(ctx context.Context, variant jobs.Variant, cause error) bool {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	return s.probe.Check(ctx, variant.Object, cause) == nil
}

// isTransient reports whether a failed read says nothing about the object.
func isTransient(ctx context.Context, err error) bool {
	return ctx.Err() != nil || errors.Is(err, storage.ErrThrottled) || errors.Is(err, context.DeadlineExceeded)
}

func (s *Service) readToEnd(ctx context.Context, variant jobs.Variant) error {
	stream, err := s.openDerivative(ctx, variant)
	if err != nil {
		return err
	}
	defer stream.Close()
	if _, err := io.Copy(io.Discard, stream); err != nil {
		return fmt.Errorf("read the derivative: %w", err)
	}
	return nil
}

func (s *Service) renderAgain(ctx context.Context, path string, variant jobs.Variant, cause error) error {
	slog.WarnContext(ctx, "a derivative is missing from the store, or damaged; rendering it again",
		"object", variant.Object, "error", cause)
	if err := s.Jobs.RenderAgain(ctx, path, variant); err != nil {
		return fmt.Errorf("queue the derivative again: %w", err)
	}
	return nil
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
