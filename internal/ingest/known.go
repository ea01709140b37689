package ingest

import (
	"context"
	"fmt"
	"strings"

	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

const knownPage = 500

// knownPaths reads the source bucket's paths that the database knows, in the order of a listing.
type knownPaths struct {
	store      *jobs.Store
	prefix     string
	after      string // where the next page starts
	page       []string
	isLastPage bool
}

// nextBefore takes the next path, if it sorts before a listed key. It drops the key itself. An empty key sets no limit.
func (k *knownPaths) nextBefore(ctx context.Context, listed string) (path string, found bool, err error) {
	for len(k.page) == 0 {
		if k.isLastPage {
			return "", false, nil
		}
		if err := k.readPage(ctx); err != nil {
			return "", false, err
		}
	}
	path = k.page[0]
	if listed != "" && path > listed {
		return "", false, nil
	}
	k.page = k.page[1:]
	return path, path != listed, nil
}

func (k *knownPaths) readPage(ctx context.Context) error {
	paths, err := k.store.Paths(ctx, k.prefix, k.after, knownPage)
	if err != nil {
		return fmt.Errorf("read the known paths: %w", err)
	}
	k.isLastPage = len(paths) < knownPage
	for _, path := range paths {
		if sourcepath.IsForeign(path) { // no listing holds these, so the next page starts after all of their kind
			kind, _, _ := strings.Cut(path, "/")
			k.after = kind + "/" + lastRune
			continue
		}
		k.after = path
		k.page = append(k.page, path)
	}
	return nil
}
