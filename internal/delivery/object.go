package delivery

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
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
	object, err := s.openWithRetries(ctx, want)
	if !errors.Is(err, ErrNotAccepted) {
		return object, err
	}
	accepted, err := s.acceptsOutdated(ctx, want)
	if err != nil {
		return Object{}, err
	}
	if !accepted {
		return Object{}, ErrNotAccepted
	}
	want.Accept = nil
	return s.openWithRetries(ctx, want)
}

func (s *Service) openWithRetries(ctx context.Context, want Want) (Object, error) {
	for range maxAttempts {
		object, err := s.openOnce(ctx, want)
		if errors.Is(err, errDerivativeLost) {
			want.Accept = nil // The lost variant was accepted, and rendering it again gives the same bytes.
		} else if !errors.Is(err, errSourceChanged) {
			return object, err
		}
		s.Invalidate(want.Path)
	}
	return Object{}, keepsChanging(want.Path)
}

func (s *Service) openOnce(ctx context.Context, want Want) (Object, error) {
	source, err := s.currentSource(ctx, want.Path)
	if err != nil {
		return Object{}, err
	}
	if cached := s.findInMemory(ctx, source, want); cached != nil {
		fromMemory.Inc()
		return Object{Variant: &cached.variant, Data: cached.data}, nil
	}

	found, complete, err := s.lookUp(ctx, source, want)
	if err != nil {
		return Object{}, err
	}
	if complete {
		fromStore.Inc()
	} else {
		fromRender.Inc()
		found, err = s.render(ctx, source, want)
		if err != nil {
			return Object{}, err
		}
	}
	variant := found.Variants[0]
	if variant.Error != nil {
		return Object{}, variant.Error
	}

	object, err := s.readWithSecondTry(ctx, source, variant)
	if errors.Is(err, storage.ErrNotFound) || errors.Is(err, errUnreadable) {
		if err := s.renderAgain(ctx, source.path, variant, err); err != nil {
			return Object{}, err
		}
		return Object{}, errDerivativeLost
	}
	return object, err
}

// findInMemory returns the wanted variant if its bytes are cached, and otherwise nil.
func (s *Service) findInMemory(ctx context.Context, source *cachedSource, want Want) *cachedVariant {
	configs, known, _ := wantedConfigs(want, source.current.Load().Info) // lookUp follows, and reports the error.
	if !known {
		return nil
	}
	key := variantKey{source: source, config: configs[0]}
	cached, isCached := s.variants.GetIfPresent(key)
	if !isCached || cached.data == nil {
		return nil
	}
	if want.Accept != nil && !want.Accept(cached.variant) {
		return nil
	}
	// Others fetch the object straight from the bucket, so memory must not hide its loss.
	if cached.checked.claimIfDue(s.settings.Recheck) && s.objectIsGone(ctx, cached.variant.Object) {
		s.variants.Invalidate(key)
		return nil
	}
	return cached
}

func (s *Service) objectIsGone(ctx context.Context, key string) bool {
	ctx, cancel := context.WithTimeout(ctx, recheckTimeout)
	defer cancel()
	_, err := s.Derivatives.Stat(ctx, key)
	return errors.Is(err, storage.ErrNotFound)
}

// read streams a large derivative, and loads a small one into the cache.
func (s *Service) read(ctx context.Context, source *cachedSource, variant jobs.Variant) (Object, error) {
	if variant.Bytes > s.maxCachedBytes() {
		stream, err := s.openDerivative(ctx, variant)
		if err != nil {
			return Object{}, err
		}
		mend := func(cause error) { s.mendBrokenStream(ctx, source.path, variant, cause) }
		return Object{Variant: &variant, Stream: watchedStream{ReadSeekCloser: stream, onFailure: mend}}, nil
	}

	shared, err, _ := s.flights.Do(variant.Object, func() (any, error) {
		return s.download(ctx, variant)
	})
	if err != nil {
		return Object{}, err
	}
	data, _ := shared.([]byte)
	cached := &cachedVariant{variant: variant, data: data}
	cached.checked.setToNow()
	s.variants.Set(variantKey{source: source, config: variant.Config}, cached)
	return Object{Variant: &variant, Data: data}, nil
}

// download treats an object with the wrong bytes as missing.
func (s *Service) download(ctx context.Context, variant jobs.Variant) ([]byte, error) {
	// Other requests wait for this read too, so it outlasts the one that began it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), dependencyTimeout)
	defer cancel()
	stream, err := s.openDerivative(ctx, variant)
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	data := make([]byte, variant.Bytes)
	if _, err := io.ReadFull(stream, data); err != nil {
		return nil, fmt.Errorf("read the derivative: %w", err)
	}
	sum := sha256.Sum256(data)
	if hex.EncodeToString(sum[:]) != variant.SHA256 {
		return nil, storage.ErrNotFound
	}
	return data, nil
}

// openDerivative treats an object of the wrong size as missing.
func (s *Service) openDerivative(ctx context.Context, variant jobs.Variant) (io.ReadSeekCloser, error) {
	stream, info, err := s.Derivatives.Open(ctx, variant.Object)
	if err != nil {
		return nil, fmt.Errorf("open the derivative: %w", err)
	}
	if info.Size != variant.Bytes {
		return nil, errors.Join(storage.ErrNotFound, stream.Close())
	}
	return stream, nil
}
