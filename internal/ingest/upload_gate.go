package ingest

import (
	"errors"
	"io"
	"sync"
)

// A gatedBody withholds the end of a body until a check has passed. A store keeps nothing of a body that it did not get in full.
type gatedBody struct {
	reader io.Reader
	left   int64 // negative if the size is unknown
	check  func() error

	// An S3 client reads from a goroutine of its own, which may outlive the call that it serves.
	mu      sync.Mutex
	checked bool
	refusal error
}

func (b *gatedBody) Read(p []byte) (int, error) {
	n, err := b.reader.Read(p)
	b.left -= int64(n)
	// A store that knows the size may never ask for the byte after the last.
	isLast := (n > 0 && b.left == 0) || errors.Is(err, io.EOF)
	if !isLast {
		return n, err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.checked {
		b.checked = true
		b.refusal = b.check()
	}
	if b.refusal != nil {
		return 0, b.refusal
	}
	return n, err
}

// close returns the check's error, if it has run. It will not run afterwards.
func (b *gatedBody) close() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.checked {
		b.checked = true
		b.refusal = io.ErrClosedPipe
		return nil
	}
	return b.refusal
}
