package delivery

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// Object is a ready variant with its bytes: in Data, or in Stream if they are too many to cache.
type Object struct {
	*jobs.Variant
	Data   []byte
	Stream io.ReadSeekCloser
}

var (
	fromMemory = telemetry.Deliveries.WithLabelValues("memory")
	fromStore  = telemetry.Deliveries.WithLabelValues("store")
	fromRender = telemetry.Deliveries.WithLabelValues("miss")
)

// Open returns the one variant that want names. A variant that has failed is an error.
func (s *Service) Open(ctx context.Context, want Want) (Object, error) {
	return retried(s, want.Path, func() (Object, error) {
		src, err := s.source(ctx, want.Path)
		if err != nil {
			return Object{}, err
		}
		if hot := s.hot(ctx, src, want); hot != nil {
			fromMemory.Inc()
			return Object{Variant: &hot.variant, Data: hot.data}, nil
		}
		found, rendered, err := s.find(ctx, src, want)
		if rendered {
			fromRender.Inc()
		} else if err == nil {
			fromStore.Inc()
		}
		if err != nil {
			return Object{}, err
		}
		if failure := found.Variants[0].Error; failure != nil {
			return Object{}, failure
		}
		object, err := s.readOrConfirm(ctx, src, found.Variants[0])
		if errors.Is(err, storage.ErrNotFound) || errors.Is(err, errUnreadable) {
			want.Accept = nil // it was accepted, and a variant is a pure function
			if err := s.renderAgain(ctx, src.path, found.Variants[0], err); err != nil {
				return Object{}, err
			}
			return Object{}, errMoved
		}
		return object, err
	})
}

func (s *Service) hot(ctx context.Context, src *source, want Want) *entry {
	configs, named, _ := name(want, src.current.Load().Info)
	if !named {
		return nil
	}
	key := entryKey{src, configs[0]}
	hot, _ := s.entries.GetIfPresent(key)
	if hot == nil || hot.data == nil || want.Accept != nil && !want.Accept(hot.variant) {
		return nil
	}
	if hot.checked.due(s.settings.Recheck) { // others fetch the object straight from the bucket, so memory must not hide its loss
		ctx, cancel := context.WithTimeout(ctx, recheckTimeout)
		defer cancel()
		if _, err := s.Derivatives.Stat(ctx, hot.variant.Object); errors.Is(err, storage.ErrNotFound) {
			s.entries.Invalidate(key)
			return nil
		}
	}
	return hot
}

// read treats an object with the wrong bytes as missing.
func (s *Service) read(ctx context.Context, src *source, v jobs.Variant) (Object, error) {
	if v.Bytes > s.largestCached() {
		stream, err := s.open(ctx, v)
		if err != nil {
			return Object{}, err
		}
		mend := func(cause error) { s.mendBrokenStream(ctx, src.path, v, cause) }
		return Object{Variant: &v, Stream: watchedStream{ReadSeekCloser: stream, onFailure: mend}}, nil
	}
	shared, err, _ := s.flights.Do(v.Object, func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dependencyTimeout)
		defer cancel()
		stream, err := s.open(ctx, v)
		if err != nil {
			return nil, err
		}
		defer stream.Close()
		data := make([]byte, v.Bytes)
		if _, err := io.ReadFull(stream, data); err != nil {
			return nil, err
		}
		if sum := sha256.Sum256(data); hex.EncodeToString(sum[:]) != v.SHA256 {
			return nil, storage.ErrNotFound
		}
		return data, nil
	})
	if err != nil {
		return Object{}, err
	}
	loaded := &entry{variant: v}
	loaded.data, _ = shared.([]byte)
	loaded.checked.touch()
	s.entries.Set(entryKey{src, v.Config}, loaded)
	return Object{Variant: &v, Data: loaded.data}, nil
}

func (s *Service) open(ctx context.Context, v jobs.Variant) (io.ReadSeekCloser, error) {
	stream, info, err := s.Derivatives.Open(ctx, v.Object)
	if err == nil && info.Size != v.Bytes {
		return nil, errors.Join(storage.ErrNotFound, stream.Close())
	}
	return stream, err
}
