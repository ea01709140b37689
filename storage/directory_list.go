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
		listing{root: root, prefix: prefix, after: after, yield: yield}.walk(ctx, "")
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
	root          *os.Root
	prefix, after string
	yield         func(Info, error) bool
}

// walk visits dir, which is empty or ends in a slash, and reports whether to go on.
func (l listing) walk(ctx context.Context, dir string) bool {
	keys, err := sortedKeys(l.root, dir)
	if err = errors.Join(err, ctx.Err()); err != nil {
		l.yield(Info{}, err)
		return false
	}
	for _, key := range keys {
		if strings.HasSuffix(key, "/") {
			matches := strings.HasPrefix(key, l.prefix) || strings.HasPrefix(l.prefix, key)
			passed := key < l.after && !strings.HasPrefix(l.after, key)
			if matches && !passed && !l.walk(ctx, key) {
				return false
			}
		} else if strings.HasPrefix(key, l.prefix) && key > l.after && !l.visitFile(key) {
			return false
		}
	}
	return true
}

// visitFile passes over what is no object, such as a link that leads outside, and reports whether to go on.
func (l listing) visitFile(key string) bool {
	info, err := statFile(l.root, key)
	if errors.Is(err, ErrNotFound) || errors.Is(err, ErrDenied) || errors.Is(err, ErrInvalidKey) {
		return true
	}
	return l.yield(info, err) && err == nil
}

// sortedKeys gives folders their slash before it sorts, which puts "a.jpg" before "a/b.jpg" as S3 does.
func sortedKeys(root *os.Root, dir string) ([]string, error) {
	entries, err := fs.ReadDir(root.FS(), path.Clean(dir))
	// A folder may have gone since it was listed, or be private as lost+found is. The bucket itself may not.
	skippable := dir != "" && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission))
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
