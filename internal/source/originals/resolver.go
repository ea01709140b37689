// Package originals finds the object behind a source path.
package originals

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/storage"
)

// Resolver reads and writes originals. An error that is no outage is a *fault.Error.
type Resolver struct {
	buckets          map[string]*bucket
	sourceBucket     string
	derivativeBucket string
	derivativePrefix string

	// Patience is how long an object may fail in a way that can pass, such as
	// a 5xx, before it counts as unreadable. Change it only before the first read.
	Patience time.Duration

	mergesSlashes atomic.Pointer[bool] // nil until the store has been asked
}

// NewResolver takes the buckets by name. Keys of the derivative bucket that start with derivativePrefix are never originals.
func NewResolver(buckets map[string]storage.Bucket, sourceBucket, derivativeBucket, derivativePrefix string) *Resolver {
	r := &Resolver{
		buckets:          map[string]*bucket{},
		sourceBucket:     sourceBucket,
		derivativeBucket: derivativeBucket,
		derivativePrefix: derivativePrefix,
		Patience:         defaultPatience,
	}
	for name, store := range buckets {
		probe := &Probe{Bucket: store}
		if name == derivativeBucket && sourceBucket == derivativeBucket {
			probe.Except = derivativePrefix
		} else if name == derivativeBucket {
			probe.Prefix = derivativePrefix // The kept copies of remote originals are there.
		}
		r.buckets[name] = newBucket(name, probe)
	}
	return r
}

// IsDerivative reports whether an object is one that Offprint wrote.
func (r *Resolver) IsDerivative(bucket, key string) bool {
	return bucket == r.derivativeBucket && strings.HasPrefix(key, r.derivativePrefix)
}

// Canonical returns the one path of a source that has two: a key of the source bucket needs no prefix.
func (r *Resolver) Canonical(path string) string {
	return strings.TrimPrefix(path, sourcepath.BucketPath(r.sourceBucket+"/"))
}

// locate returns the bucket and the key that a source path names. A remote source's copy is kept among the derivatives.
func (r *Resolver) locate(path string) (*bucket, string, error) {
	if url, isRemote := sourcepath.RemoteURL(path); isRemote {
		key := fmt.Sprintf("%sremote/%x", r.derivativePrefix, sha256.Sum256([]byte(url)))
		return r.buckets[r.derivativeBucket], key, nil
	}
	name, key, namesBucket := sourcepath.BucketAndKey(path)
	if !namesBucket {
		name = r.sourceBucket
		key = path
	}
	holdsNoOriginals := name == r.derivativeBucket && name != r.sourceBucket
	if r.buckets[name] == nil || holdsNoOriginals {
		return nil, "", fault.New(fault.Forbidden, "the bucket %q is not in OFFPRINT_EXTRA_BUCKETS", name)
	}
	if r.IsDerivative(name, key) {
		return nil, "", fault.New(fault.InvalidPath, "path: %s holds derivatives, and cannot hold an original", r.derivativePrefix)
	}
	return r.buckets[name], key, nil
}

// withObject runs an operation on a path's object, and turns the store's word on a missing or impossible key into a fault.
func (r *Resolver) withObject(ctx context.Context, path string, operate func(object) error) error {
	bucket, key, err := r.locate(path)
	if err != nil {
		return err
	}
	key, err = r.storedKey(ctx, bucket, key)
	if err != nil {
		return err
	}
	err = operate(object{bucket: bucket, key: key, path: path, patience: r.Patience})
	if errors.Is(err, storage.ErrNotFound) {
		return fault.New(fault.SourceNotFound, "there is no original at %q", path)
	}
	if errors.Is(err, storage.ErrLinkOutside) {
		return LinkOutside(path)
	}
	if errors.Is(err, storage.ErrInvalidKey) {
		return fault.New(fault.InvalidPath, "path: %v", err)
	}
	return err
}

// Stat describes an original. One that cannot be read while its bucket works is the fault source_unreadable.
func (r *Resolver) Stat(ctx context.Context, path string) (info storage.Info, err error) {
	err = r.withObject(ctx, path, func(o object) error {
		return o.try(ctx, stepStat, func() (err error) {
			info, err = o.bucket.Stat(ctx, o.key)
			return err
		})
	})
	return info, err
}

// Open reads an original. Its errors, and those of the body, are told apart as Stat's are.
func (r *Resolver) Open(ctx context.Context, path string) (body io.ReadCloser, info storage.Info, err error) {
	err = r.withObject(ctx, path, func(o object) error {
		return o.try(ctx, stepOpen, func() error {
			opened, described, err := o.bucket.Open(ctx, o.key)
			if err != nil {
				return err
			}
			body = &checkedBody{ReadCloser: opened, ctx: ctx, object: o}
			info = described
			return nil
		})
	})
	return body, info, err
}

// Put stores an original.
func (r *Resolver) Put(ctx context.Context, path string, body io.Reader, size int64, contentType string) (info storage.Info, err error) {
	err = r.withObject(ctx, path, func(o object) (err error) {
		info, err = o.bucket.Put(ctx, o.key, body, size, storage.Headers{ContentType: contentType})
		return err
	})
	return info, err
}

// Delete removes an original, or the kept copy of a remote one. Other buckets are only ever read.
func (r *Resolver) Delete(ctx context.Context, path string) error {
	if _, _, foreign := sourcepath.BucketAndKey(path); foreign {
		return fault.New(fault.Forbidden, "originals outside the source bucket are never deleted; delete their derivatives instead")
	}
	return r.withObject(ctx, path, func(o object) error { return o.bucket.Delete(ctx, o.key) })
}
