package originals

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/offprint-dev/offprint/storage"
)

// storedKey returns the name under which a bucket holds a key. Only a key with a doubled slash, such as "http://a/b", can have another:
// S3 holds it as it is, MinIO and file systems refuse it, and some servers take it for the key with a single slash.
func (r *Resolver) storedKey(ctx context.Context, bucket storage.Bucket, key string) (string, error) {
	if !strings.Contains(key, "//") {
		return key, nil
	}
	if _, err := bucket.Stat(ctx, key); errors.Is(err, storage.ErrInvalidKey) {
		return withoutEmptyParts(key), nil
	}
	merges, err := r.storeMergesSlashes(ctx)
	if err != nil {
		return "", fmt.Errorf("ask how the store reads a doubled slash: %w", err)
	}
	if merges {
		return withoutEmptyParts(key), nil
	}
	return key, nil
}

// storeMergesSlashes asks for one of Offprint's own objects with a slash too many. The deployment's marker is always there.
func (r *Resolver) storeMergesSlashes(ctx context.Context) (bool, error) {
	if known := r.mergesSlashes.Load(); known != nil {
		return *known, nil
	}
	derivatives := r.buckets[r.derivativeBucket]
	for own, err := range derivatives.List(ctx, r.derivativePrefix, "") {
		if err != nil {
			return false, err
		}
		_, err = derivatives.Stat(ctx, strings.Replace(own.Key, "/", "//", 1))
		merges := err == nil
		if !merges && !errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrInvalidKey) {
			return false, err
		}
		r.mergesSlashes.Store(&merges)
		return merges, nil
	}
	return false, errors.New("the derivative prefix is empty")
}

func withoutEmptyParts(key string) string {
	parts := strings.Split(key, "/")
	for i, part := range parts {
		if part == "" {
			parts[i] = "%2F"
		}
	}
	return strings.Join(parts, "/")
}
