package storage

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
)

// List implements Bucket.
func (d *Directory) List(ctx context.Context, prefix, after string) iter.Seq2[Info, error] {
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
		wanted := listing{root: root, prefix: prefix, after: after, yield: yield}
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
	root   *os.Root
	prefix string
	after  string
	yield  func(Info, error) bool
}

// walk visits dir, which is empty or ends in a slash, and reports whether to go on.
func (l listing) walk(ctx context.Context, dir string) bool {
	keys, err := sortedKeys(l.root, dir)
	err = errors.Join(err, ctx.Err())
	if err != nil {
		l.yield(Info{}, err)
		return false
	}
	for _, key := range keys {
		if !l.visit(ctx, key) {
			return false
		}
	}
	return true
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

// sortedKeys gives folders their slash before it sorts, which puts "a.jpg" before "a/b.jpg" as S3 does.
func sortedKeys(root *os.Root, dir string) ([]string, error) {
	entries, err := fs.ReadDir(root.FS(), path.Clean(dir))
	// A folder may have gone since it was listed, or be private as lost+found is. The bucket itself may not.
	goneOrPrivate := errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
	skippable := goneOrPrivate && dir != ""
	if err != nil && !skippable {
		return nil, err
	}
	var keys []string
	for _, entry := range entries {
		key := dir + entry.Name()
		if checkKey(key) != nil {
			continue
		}
		if entry.IsDir() {
			key += "/"
		}
		keys = append(keys, key)
	}
	slices.Sort(keys)
	return keys, nil
}
