package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path"
	"strings"
)

// List implements Bucket.
func (d *Directory) List(ctx context.Context, prefix, after string) iter.Seq2[Info, error] {
	return d.list(ctx, prefix, after, readWholeFolder)
}

// Browse implements Browser. It keeps the names of the last few large folders in memory, until Close.
func (d *Directory) Browse(ctx context.Context, prefix, after string, _ int) iter.Seq2[Info, error] {
	return d.list(ctx, prefix, after, d.indexes.keysFrom)
}

func (d *Directory) list(ctx context.Context, prefix, after string, readFolder folderReader) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		if err := checkPrefix(prefix); err != nil {
			yield(Info{}, err)
			return
		}
		root, err := d.openRoot()
		if err != nil {
			yield(Info{}, err)
			return
		}
		defer root.Close()
		wanted := listing{root: root, readFolder: readFolder, prefix: prefix, after: after, yield: yield}
		wanted.walk(ctx, "")
	}
}

// checkPrefix refuses a prefix that no key can start with.
func checkPrefix(prefix string) error {
	const longestPath = 4096
	folder, _ := path.Split(prefix)
	if len(prefix) > longestPath || checkKey(folder+"name") != nil {
		return fmt.Errorf("%w: %.200q", ErrInvalidKey, prefix)
	}
	return nil
}

type listing struct {
	root       *os.Root
	readFolder folderReader
	prefix     string
	after      string
	yield      func(Info, error) bool
}

// walk visits dir, which is empty or ends in a slash, and reports whether to go on.
func (l listing) walk(ctx context.Context, dir string) bool {
	start := l.startIn(dir)
	for {
		keys, more, err := l.readFolder(l.root, dir, start)
		// A folder may have gone since it was listed, or be private as lost+found is. The bucket itself may not.
		goneOrPrivate := errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
		if goneOrPrivate && dir != "" {
			return true
		}
		err = errors.Join(err, ctx.Err())
		if err != nil {
			l.yield(Info{}, err)
			return false
		}
		for _, key := range keys {
			isPastPrefix := key > l.prefix && !strings.HasPrefix(key, l.prefix)
			if isPastPrefix || !l.visit(ctx, key) {
				return false
			}
		}
		if !more {
			return true
		}
		start = keys[len(keys)-1] + "\x00" // No key lies between the last one and this.
	}
}

// startIn returns the lowest key of a folder that can be, or hold, a part of the listing.
func (l listing) startIn(dir string) string {
	rest, isInside := strings.CutPrefix(max(l.prefix, l.after), dir)
	if !isInside {
		return ""
	}
	if folder, _, isDeeper := strings.Cut(rest, "/"); isDeeper {
		return dir + folder + "/"
	}
	return dir + rest
}

// visit lists a file or a folder, unless it is outside the listing, and reports whether to go on.
func (l listing) visit(ctx context.Context, key string) bool {
	isFolder := strings.HasSuffix(key, "/")
	if isFolder && l.wantsFolder(key) {
		return l.walk(ctx, key)
	}
	if !isFolder && l.wantsFile(key) {
		return l.visitFile(key)
	}
	return true
}

func (l listing) wantsFolder(folder string) bool {
	overlapsPrefix := strings.HasPrefix(folder, l.prefix) || strings.HasPrefix(l.prefix, folder)
	endsBeforeStart := folder < l.after && !strings.HasPrefix(l.after, folder)
	return overlapsPrefix && !endsBeforeStart
}

func (l listing) wantsFile(key string) bool {
	return strings.HasPrefix(key, l.prefix) && key > l.after
}

// visitFile passes over what is no object, such as a link that leads outside, and reports whether to go on.
func (l listing) visitFile(key string) bool {
	info, err := statFile(l.root, key)
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrDenied) || errors.Is(err, ErrInvalidKey) {
		return true
	}
	if err != nil {
		l.yield(Info{}, err)
		return false
	}
	return l.yield(info, nil)
}
