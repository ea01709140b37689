// Package storage is a small object-store interface, with one adapter for S3
// and one for a directory.
package storage

import (
	"context"
	"errors"
	"io"
	"iter"
	"time"
)

// The errors that trying again does not mend. Any other is an outage.
var (
	// ErrNotFound is the store's own word that a bucket which exists has no such key.
	// A missing bucket, and a 404 that a proxy may have sent, are outages.
	ErrNotFound   = errors.New("no such object")
	ErrInvalidKey = errors.New("the store cannot hold an object of this name")
	ErrDenied     = errors.New("the store refuses access")
	// ErrUnreadable is an object that is archived, or encrypted with a key that only its uploader has.
	ErrUnreadable = errors.New("the object is stored in a form that cannot be read")
)

// ErrLinkOutside comes with ErrDenied, for a key of a Directory that is behind a symbolic link that it does not follow.
var ErrLinkOutside = errors.New("a symbolic link is absolute, or leads out of the directory")

// ErrExists is the answer of PutNew for a key that is taken.
var ErrExists = errors.New("the object exists already")

// ErrThrottled is an outage that says nothing about the object that was asked for.
var ErrThrottled = errors.New("the store asks for fewer requests")

// Info describes an object.
type Info struct {
	Key  string
	Size int64
	// Version changes whenever the bytes do. It holds letters, digits and "-".
	Version  string
	Modified time.Time
}

// Headers are sent with an object by stores that serve it themselves.
type Headers struct {
	ContentType  string
	CacheControl string
}

// Bucket holds objects by key. It is safe for concurrent use.
type Bucket interface {
	Stat(ctx context.Context, key string) (Info, error)
	// Open reads one version: if the object changes meanwhile, the reader
	// yields the old bytes or an error, never a mix.
	Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error)
	// Put stores all of body or nothing. A size of -1 means unknown.
	Put(ctx context.Context, key string, body io.Reader, size int64, headers Headers) (Info, error)
	// Delete succeeds if the object is already gone.
	Delete(ctx context.Context, key string) error
	// List yields the keys that start with prefix and sort after the given one, in byte order.
	// It yields ErrInvalidKey for a prefix that the store refuses.
	List(ctx context.Context, prefix, after string) iter.Seq2[Info, error]
}

// Creator is a Bucket that can refuse to overwrite. Both adapters of this package are.
type Creator interface {
	// PutNew is Put, but returns ErrExists if the key is taken. Of several calls for one key, at most one succeeds.
	PutNew(ctx context.Context, key string, body io.Reader, size int64, headers Headers) (Info, error)
}

// Browser is a Bucket with a cheaper way to list a few keys out of many. Both adapters of this package are.
type Browser interface {
	// Browse is List for a caller that expects to stop after count keys, and to come back for more.
	Browse(ctx context.Context, prefix, after string, count int) iter.Seq2[Info, error]
}
