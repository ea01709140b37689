package originals

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/offprint-dev/offprint/storage"
)

const (
	// absentKey is asked for, and never written, to hear a bucket say that it has no such key.
	absentKey = "offprint-probe-of-an-absent-key"
	// A probe reads at most sampleSize objects, spread over the first sampleRange keys.
	sampleSize  = 8
	sampleRange = 1000
)

// A Probe tells a bucket that is out from one that has a bad object. It only reads.
type Probe struct {
	// Bucket is the bucket to ask.
	Bucket storage.Bucket
	// Prefix limits the probe to the keys that start with it.
	Prefix string
	// Except, if set, is a prefix whose objects prove nothing about the others.
	Except string

	lastGood atomic.Pointer[string]
}

// remember notes a key that has just been found. Reading it is the cheapest proof that the bucket works.
func (p *Probe) remember(key string) { p.lastGood.Store(&key) }

// Check returns nil if the bucket works apart from one key, which failed with the given cause.
// With no key and no cause, it checks the bucket as a whole.
func (p *Probe) Check(ctx context.Context, key string, cause error) error {
	if isStoreWide(cause) {
		return cause
	}
	good := p.lastGood.Load()
	knowsAnother := good != nil && *good != key
	if knowsAnother && p.read(ctx, *good) == nil {
		return nil
	}
	if err := p.read(ctx, p.Prefix+absentKey); err != nil && !errors.Is(err, storage.ErrNotFound) {
		return err
	}
	if errors.Is(cause, storage.ErrUnreadable) {
		return nil // The store has named the object as the cause.
	}
	// A bucket can answer and still give out no object, as when a permission or an encryption key is lost.
	return p.readAnother(ctx, key)
}

func isStoreWide(err error) bool {
	network, ok := errors.AsType[*net.OpError](err)
	cannotConnect := ok && network.Op == "dial"
	return cannotConnect || errors.Is(err, storage.ErrThrottled)
}

func (p *Probe) read(ctx context.Context, key string) error {
	body, _, err := p.Bucket.Open(ctx, key)
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err := io.CopyN(io.Discard, body, 1); err != nil {
		return fmt.Errorf("read %q: %w", key, err)
	}
	return nil
}

// readAnother returns nil if one of a few other objects can be read, or if there is no other.
func (p *Probe) readAnother(ctx context.Context, key string) error {
	others, err := p.listOthers(ctx, key, "")
	if err != nil {
		return fmt.Errorf("list the bucket: %w", err)
	}
	var failure error
	samples := min(sampleSize, len(others))
	for i := range samples {
		other := others[i*len(others)/samples]
		err := p.read(ctx, other)
		if err == nil {
			p.remember(other)
			return nil
		}
		if !errors.Is(err, storage.ErrNotFound) && !errors.Is(err, storage.ErrUnreadable) {
			failure = fmt.Errorf("no object that was tried can be read, such as %q: %w", other, err)
		}
	}
	return failure
}

// listOthers leaves out empty objects, which are mostly the markers of folders.
func (p *Probe) listOthers(ctx context.Context, key, after string) ([]string, error) {
	var others []string
	for object, err := range p.Bucket.List(ctx, p.Prefix, after) {
		if err != nil {
			return nil, err
		}
		if p.Except != "" && after == "" && strings.HasPrefix(object.Key, p.Except) {
			rest, err := p.listOthers(ctx, key, p.Except+string(unicode.MaxRune))
			return append(others, rest...), err
		}
		if object.Key != key && object.Size > 0 {
			others = append(others, object.Key)
		}
		if len(others) == sampleRange {
			break
		}
	}
	return others, nil
}
