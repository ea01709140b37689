package ingest

import (
	"context"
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
)

// settleTime is how long a file must be left alone, so that a copy in progress is not rendered.
const settleTime = 500 * time.Millisecond

// A watch stands in for bucket notifications when the store is a directory.
type watch struct {
	*Service
	root    string
	watcher *fsnotify.Watcher
	touched map[string]time.Time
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
		var err error
		select {
		case <-ctx.Done():
			return nil
		case err = <-w.watcher.Errors:
		case event := <-w.watcher.Events:
			err = w.notice(ctx, event)
		case <-ticker.C:
			w.actOnSettled(ctx)
		}
		if err != nil {
			return err
		}
	}
}

// key is empty for hidden files and folders, which is where rsync, editors and the store itself put work in progress.
func (w *watch) key(file string) string {
	relative, err := filepath.Rel(w.root, file)
	if key := filepath.ToSlash(relative); err == nil && !strings.Contains("/"+key, "/.") && !w.Originals.IsDerivative(w.settings.SourceBucket, key+"/") {
		return key
	}
	return ""
}

// scan watches a folder's tree, and notes the files in it that no job has seen.
func (w *watch) scan(ctx context.Context, folder string) error {
	return filepath.WalkDir(folder, func(file string, entry fs.DirEntry, err error) error {
		key := w.key(file)
		switch {
		case err != nil, key == "" && !entry.IsDir():
			return nil //nolint:nilerr // Gone again, or not ours to read.
		case key == "" && file != w.root:
			return filepath.SkipDir
		case entry.IsDir():
			if err := w.watcher.Add(file); err != nil {
				slog.WarnContext(ctx, "cannot watch a folder; a backfill picks up its files", "folder", key, "error", err)
			}
			return ctx.Err()
		}
		object, _ := w.Sources.Stat(ctx, key)
		known, err := w.Jobs.Knows(ctx, strings.ToValidUTF8(key, "?"), object.Version)
		if !known {
			w.touched[key] = time.Now()
		}
		return err
	})
}

func (w *watch) notice(ctx context.Context, event fsnotify.Event) error {
	key := w.key(event.Name)
	if key == "" {
		return nil
	}
	w.touched[key] = time.Now()
	if info, err := os.Lstat(event.Name); err == nil && info.IsDir() && event.Has(fsnotify.Create) {
		return w.scan(ctx, event.Name)
	}
	// A folder that is moved away says nothing of its files.
	for after := ""; event.Has(fsnotify.Rename) && utf8.ValidString(key); {
		paths, err := w.Jobs.Paths(ctx, key+"/", after, 500)
		if err != nil || len(paths) == 0 {
			return err
		}
		for _, after = range paths {
			w.touched[after] = time.Now()
		}
	}
	return nil
}

func (w *watch) actOnSettled(ctx context.Context) {
	start := time.Now()
	for key, at := range w.touched {
		if time.Since(start) > settleTime { // or a file that is still being written could seem settled
			return
		}
		if start.Sub(at) < settleTime {
			continue
		}
		if _, err := w.act(ctx, events.Event{Key: key}); err != nil && !isFinal(err) {
			w.touched[key] = time.Now().Add(eventRetryPause) // the other files go first
			return
		}
		delete(w.touched, key)
	}
}
