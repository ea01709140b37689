package originals

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"unicode"

	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/storage"
)

// List returns the first count originals of the source bucket whose paths start with prefix, and sort after the given one.
// It leaves out the objects that no path can name, such as the markers of folders.
func (r *Resolver) List(ctx context.Context, prefix, after string, count int) ([]storage.Info, error) {
	var found []storage.Info
	for object, err := range r.browse(ctx, prefix, after, count) {
		if errors.Is(err, storage.ErrInvalidKey) {
			return nil, nil // No key starts with a prefix that the store refuses.
		}
		if err != nil {
			return nil, fmt.Errorf("list the source bucket: %w", err)
		}
		if r.IsDerivative(r.sourceBucket, object.Key) {
			// The derivatives may outnumber the originals, so the listing starts again behind them.
			behind := max(r.derivativePrefix+string(unicode.MaxRune), object.Key)
			rest, err := r.List(ctx, prefix, behind, count-len(found))
			return append(found, rest...), err
		}
		if sourcepath.CheckKey(object.Key) != nil {
			continue
		}
		found = append(found, object)
		if len(found) == count {
			break
		}
	}
	return found, nil
}

func (r *Resolver) browse(ctx context.Context, prefix, after string, count int) iter.Seq2[storage.Info, error] {
	store := r.buckets[r.sourceBucket].Bucket
	if browser, canBrowse := store.(storage.Browser); canBrowse {
		return browser.Browse(ctx, prefix, after, count)
	}
	return store.List(ctx, prefix, after)
}
