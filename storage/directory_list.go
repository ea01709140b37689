package storage

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"path"
	"slices"
	"strings"
)

// List implements Bucket.
func (d *Directory) List(ctx context.Context, prefix, after string) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) { d.walk(ctx, "", prefix, after, yield) }
}

// walk visits dir, which is empty or ends in a slash, and reports whether to go on.
func (d *Directory) walk(ctx context.Context, dir, prefix, after string, yield func(Info, error) bool) bool {
	keys, err := d.sortedKeys(dir)
	if err = errors.Join(err, ctx.Err()); err != nil {
		yield(Info{}, err)
		return false
	}
	for _, key := range keys {
		if strings.HasSuffix(key, "/") {
			matches := strings.HasPrefix(key, prefix) || strings.HasPrefix(prefix, key)
			passed := key < after && !strings.HasPrefix(after, key)
			if matches && !passed && !d.walk(ctx, key, prefix, after, yield) {
				return false
			}
		} else if strings.HasPrefix(key, prefix) && key > after {
			if info, err := d.Stat(ctx, key); err == nil && !yield(info, nil) {
				return false
			}
		}
	}
	return true
}

// sortedKeys gives folders their slash before it sorts, which puts "a.jpg" before "a/b.jpg" as S3 does.
func (d *Directory) sortedKeys(dir string) ([]string, error) {
	entries, err := fs.ReadDir(d.root.FS(), path.Clean(dir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	var keys []string
	for _, entry := range entries {
		switch key := dir + entry.Name(); {
		case checkKey(key) != nil:
		case entry.IsDir():
			keys = append(keys, key+"/")
		default:
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys, nil
}
