package ingest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/fsnotify/fsnotify"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/storage"
)

// settleTime is how long a file must be left alone, so that a copy in progress is not rendered.
const settleTime = 500 * time.Millisecond

// A watch stands in for bucket notifications when the store is a directory.
type watch struct {
	*Service
	root    string
	watcher *fsnotify.Watcher
	touched map[string]time.Time // when each key that is still to be acted on last changed
}

// WatchFolder picks up the files that appear in, change in or leave the folder of originals, until ctx ends.
func (s *Service) WatchFolder(ctx context.Context) {
	repeat.Every(ctx, time.Second, "watch the folder of originals", func(ctx context.Context) error {
		root, err := filepath.EvalSymlinks(filepath.Join(s.settings.DataDir, s.settings.SourceBucket))
		if err != nil {
			return err
		}
		watcher, err := fsnotify.NewBufferedWatcher(4096)
		if err != nil {
			return err
		}
		defer watcher.Close()
		w := &watch{Service: s, root: root, watcher: watcher, touched: map[string]time.Time{}}
		return w.run(ctx) // after an overflow, the next round's scan finds what was missed
	})
}

func (w *watch) run(ctx context.Context) error {
	if err := w.scan(ctx, w.root); err != nil {
		return err
	}
	ticker := time.NewTicker(settleTime / 4)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-w.watcher.Errors:
			return err
		case event := <-w.watcher.Events:
			if err := w.notice(ctx, event); err != nil {
				return err
			}
		case <-ticker.C:
			w.actOnSettled(ctx)
		}
	}
}

// key returns a file's key in the source bucket. It is empty for the root, for derivatives, and for
// hidden files and folders, which is where rsync, editors and the store itself put work in progress.
func (w *watch) key(file string) string {
	relative, err := filepath.Rel(w.root, file)
	if err != nil {
		return ""
	}
	key := filepath.ToSlash(relative)
	isHidden := strings.Contains("/"+key, "/.")
	if isHidden || w.Originals.IsDerivative(w.settings.SourceBucket, key+"/") { // The slash catches the derivatives' own folder.
		return ""
	}
	return key
}

// scan watches a folder's tree, and notes the files in it that no job has seen.
func (w *watch) scan(ctx context.Context, folder string) error {
	return filepath.WalkDir(folder, func(file string, entry fs.DirEntry, err error) error {
		if err != nil {
			return nil //nolint:nilerr // The file is gone again, or not ours to read.
		}
		if entry.IsDir() {
			return w.scanFolder(ctx, file)
		}
		return w.scanFile(ctx, file)
	})
}

func (w *watch) scanFolder(ctx context.Context, folder string) error {
	key := w.key(folder)
	if key == "" && folder != w.root {
		return filepath.SkipDir
	}
	if err := w.watcher.Add(folder); err != nil {
		slog.WarnContext(ctx, "cannot watch a folder; a backfill picks up its files", "folder", key, "error", err)
	}
	return ctx.Err()
}

func (w *watch) scanFile(ctx context.Context, file string) error {
	key := w.key(file)
	if key == "" {
		return nil
	}
	w.warnOfLink(ctx, file, key)
	object, _ := w.Sources.Stat(ctx, key) // After a failure the version is empty, and the file's event finds out why.
	known, err := w.Jobs.Knows(ctx, strings.ToValidUTF8(key, "?"), object.Version)
	if err != nil {
		return fmt.Errorf("look up %q: %w", key, err)
	}
	if !known {
		w.touched[key] = time.Now()
	}
	return nil
}

// notice notes the keys that a change in the file system concerns.
func (w *watch) notice(ctx context.Context, event fsnotify.Event) error {
	key := w.key(event.Name)
	if key == "" {
		return nil
	}
	w.touched[key] = time.Now()
	if event.Has(fsnotify.Create) && isFolder(event.Name) {
		return w.scan(ctx, event.Name)
	}
	if event.Has(fsnotify.Create) {
		w.warnOfLink(ctx, event.Name, key)
	}
	// A folder that is moved away says nothing of its files, so the database must name them.
	if event.Has(fsnotify.Rename) && utf8.ValidString(key) {
		return w.touchKnownPaths(ctx, key+"/")
	}
	return nil
}

// warnOfLink names a symbolic link whose files would otherwise be passed over without a word.
func (w *watch) warnOfLink(ctx context.Context, file, key string) {
	if _, err := os.Readlink(file); err != nil {
		return // It is no link.
	}
	if _, err := w.Sources.Stat(ctx, key); errors.Is(err, storage.ErrLinkOutside) {
		slog.WarnContext(ctx, "a symbolic link is absolute or leads out of the folder of originals, and is not followed; "+
			"bind-mount or copy the files there", "link", key)
		return
	}
	if target, err := os.Stat(file); err == nil && target.IsDir() {
		slog.WarnContext(ctx, "the files behind a symbolic link to a folder are served, but not listed or pre-rendered there", "link", key)
	}
}

func isFolder(file string) bool {
	info, err := os.Lstat(file)
	return err == nil && info.IsDir()
}

func (w *watch) touchKnownPaths(ctx context.Context, prefix string) error {
	after := ""
	for {
		paths, err := w.Jobs.Paths(ctx, prefix, after, knownPage)
		if err != nil {
			return fmt.Errorf("read the known paths: %w", err)
		}
		if len(paths) == 0 {
			return nil
		}
		for _, path := range paths {
			w.touched[path] = time.Now()
		}
		after = paths[len(paths)-1]
	}
}

// actOnSettled treats each file that has been left alone for settleTime as an event.
func (w *watch) actOnSettled(ctx context.Context) {
	start := time.Now()
	for key, at := range w.touched {
		// No change is noticed meanwhile, so in a long round a file that is still being written could seem settled.
		if time.Since(start) > settleTime {
			return
		}
		if start.Sub(at) < settleTime {
			continue
		}
		if _, err := w.actOnEvent(ctx, events.Event{Key: key}); err != nil {
			w.touched[key] = time.Now().Add(eventRetryPause) // the other files go first
			return
		}
		delete(w.touched, key)
	}
}
