package storage

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"syscall"
	"time"
)

// Put implements Bucket. Storing the same bytes again keeps the version, as in S3.
func (d *Directory) Put(ctx context.Context, key string, body io.Reader, size int64, _ Headers) (Info, error) {
	return d.write(ctx, key, body, size, replace)
}

// PutNew implements Creator with a hard link, which the file system must support.
func (d *Directory) PutNew(ctx context.Context, key string, body io.Reader, size int64, _ Headers) (Info, error) {
	return d.write(ctx, key, body, size, keep)
}

// ifTaken is what a write does with an object that has its key.
type ifTaken int

const (
	replace ifTaken = iota
	keep
)

func (d *Directory) write(ctx context.Context, key string, body io.Reader, size int64, taken ifTaken) (Info, error) {
	if err := checkKey(key); err != nil {
		return Info{}, err
	}
	root, err := d.openRoot()
	if err != nil {
		return Info{}, err
	}
	defer root.Close()
	d.tidied.Do(func() { removeAbandonedWrites(root) })
	if err := root.MkdirAll(stagingDir, 0o750); err != nil {
		return Info{}, fmt.Errorf("make the staging folder: %w", err)
	}
	staged := path.Join(stagingDir, rand.Text())
	file, err := root.OpenFile(staged, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return Info{}, fmt.Errorf("create a staged file: %w", err)
	}
	defer func() {
		_ = file.Close()
		_ = root.Remove(staged) // it is gone already if it was renamed
	}()

	// The wrapper hides the file's ReadFrom, which would ignore the buffer.
	written, err := io.CopyBuffer(struct{ io.Writer }{file}, body, make([]byte, copyBufferSize(size)))
	if err != nil {
		return Info{}, err
	}
	if size >= 0 && written != size {
		return Info{}, fmt.Errorf("got %d of %d bytes: %w", written, size, io.ErrUnexpectedEOF)
	}
	if taken == replace {
		if existing, same := d.holds(ctx, key, io.NewSectionReader(file, 0, written)); same {
			return existing, nil
		}
	}
	// The kernel's file times tick too slowly to tell two quick writes apart.
	if err := root.Chtimes(staged, time.Time{}, time.Now()); err != nil {
		return Info{}, fmt.Errorf("set the time of a staged file: %w", err)
	}
	if err := file.Sync(); err != nil {
		return Info{}, fmt.Errorf("sync a staged file: %w", err)
	}
	stat, err := file.Stat()
	if err != nil {
		return Info{}, fmt.Errorf("look at a staged file: %w", err)
	}
	if err := publish(root, staged, key, taken); err != nil {
		return Info{}, err
	}
	return fileInfo(key, stat), nil
}

func copyBufferSize(size int64) int64 {
	const most = 256 << 10
	if size < 0 {
		return most
	}
	return min(size+1, most)
}

// holds reports whether the object at key has exactly this content.
func (d *Directory) holds(ctx context.Context, key string, content *io.SectionReader) (Info, bool) {
	existing, info, err := d.Open(ctx, key)
	if err != nil {
		return Info{}, false
	}
	defer existing.Close()
	if info.Size != content.Size() {
		return Info{}, false
	}
	old := make([]byte, copyBufferSize(info.Size))
	fresh := make([]byte, copyBufferSize(info.Size))
	for {
		freshLength, err := io.ReadFull(content, fresh)
		oldLength, _ := io.ReadFull(existing, old) // a failed read shows as a difference
		if !bytes.Equal(old[:oldLength], fresh[:freshLength]) {
			return Info{}, false
		}
		if err != nil {
			reachedEnd := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
			return info, reachedEnd
		}
	}
}

// publish puts a staged file into place, and syncs every directory that changed.
func publish(root *os.Root, staged, key string, taken ifTaken) error {
	place := func() error { return root.Rename(staged, key) }
	if taken == keep {
		place = func() error { return root.Link(staged, key) } // Unlike a rename, a link never replaces.
	}
	changed := []string{path.Dir(key)}
	err := place()
	if errors.Is(err, fs.ErrNotExist) {
		// The key's folder is missing. Making it may change every folder above it.
		for dir := path.Dir(key); dir != "."; dir = path.Dir(dir) {
			changed = append(changed, path.Dir(dir))
		}
		err = placeInNewFolder(root, key, place)
	}
	if err != nil && removeEmptyFolder(root, key) {
		err = place()
	}
	if taken == keep && errors.Is(err, fs.ErrExist) && isFile(root, key) {
		return ErrExists
	}
	if errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EISDIR) || errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: a file and a folder would share a name", ErrInvalidKey)
	}
	if err != nil {
		return fileError(err)
	}
	for _, name := range changed {
		if err := syncFolder(root, name); err != nil {
			return fmt.Errorf("sync a folder: %w", err)
		}
	}
	return nil
}

func placeInNewFolder(root *os.Root, key string, place func() error) error {
	if err := root.MkdirAll(path.Dir(key), 0o750); err != nil {
		return err
	}
	return place()
}

func isFile(root *os.Root, name string) bool {
	stat, err := root.Lstat(name)
	return err == nil && !stat.IsDir()
}

// removeEmptyFolder reports whether name was an empty folder, and is now out of the way.
func removeEmptyFolder(root *os.Root, name string) bool {
	stat, err := root.Lstat(name)
	if err != nil || !stat.IsDir() {
		return false
	}
	return root.Remove(name) == nil
}

func syncFolder(root *os.Root, name string) error {
	dir, err := root.Open(name)
	if err != nil {
		return err
	}
	syncErr := dir.Sync()
	return errors.Join(syncErr, dir.Close())
}

// removeAbandonedWrites spares young files, which another process may be writing.
func removeAbandonedWrites(root *os.Root) {
	entries, _ := fs.ReadDir(root.FS(), stagingDir)
	for _, entry := range entries {
		info, err := entry.Info()
		if err != nil {
			continue
		}
		if time.Since(info.ModTime()) > time.Hour {
			_ = root.Remove(path.Join(stagingDir, entry.Name()))
		}
	}
}
