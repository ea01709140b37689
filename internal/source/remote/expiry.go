package remote

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// mostUnsavedUses bounds the memory that noted uses take between two saves. A source that is left out is noted at its next use.
const mostUnsavedUses = 20000

// uses are the URLs that were asked for since the last save. They are gathered in memory, so that a hit makes no query.
type uses struct {
	mu   sync.Mutex
	urls map[string]bool
}

func (u *uses) add(url string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.urls == nil {
		u.urls = map[string]bool{}
	}
	if len(u.urls) < mostUnsavedUses {
		u.urls[url] = true
	}
}

func (u *uses) take() []string {
	u.mu.Lock()
	defer u.mu.Unlock()
	urls := slices.Collect(maps.Keys(u.urls))
	u.urls = nil
	return urls
}

// NoteUse keeps a remote source from expiring. It does nothing for any other path.
func (k *Keeper) NoteUse(path string) {
	url, isRemote := sourcepath.RemoteURL(path)
	if isRemote && sourcepath.CheckPath(path) == nil {
		k.uses.add(url)
	}
}

// SaveUses writes down the uses that this process has noted. Every replica calls it regularly.
func (k *Keeper) SaveUses(ctx context.Context) error {
	urls := k.uses.take()
	if len(urls) == 0 {
		return nil
	}
	if err := k.store.markUsed(ctx, urls); err != nil {
		for _, url := range urls {
			k.uses.add(url)
		}
		return err
	}
	return nil
}

// Expire drops the copies, and so their derivatives, that nothing has asked for within age.
// A source with a variant that a job asked for stays, since a CDN or the bucket may serve that variant unseen.
func (k *Keeper) Expire(ctx context.Context, age time.Duration) error {
	unused, err := k.store.unusedFor(ctx, age+k.settings.MaxAge)
	if err != nil {
		return err
	}
	var pinned []string
	for _, source := range unused {
		if source.Pinned {
			pinned = append(pinned, source.URL)
			continue
		}
		if err := k.drop(ctx, source.URL); err != nil {
			return err
		}
	}
	if len(pinned) == 0 {
		return nil
	}
	return k.store.markUsed(ctx, pinned) // so that they do not fill every later round
}
