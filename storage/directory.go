package storage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
)

// stagingDir holds writes in progress, on the same file system so that a rename publishes them.
const stagingDir = ".offprint-staging"

// Directory is a Bucket of plain files. No key and no symbolic link leads out of it.
type Directory struct {
	dir     string
	closed  atomic.Bool
	tidied  sync.Once
	indexes *folderIndexes // a pointer, so that a Directory stays comparable
}

// OpenDirectory opens a directory as a bucket, and creates it if it is missing.
// It writes nothing inside before the first Put, so the directory may be read-only.
func OpenDirectory(dir string) (*Directory, error) {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(absolute, 0o750); err != nil {
		return nil, err
	}
	d := &Directory{dir: absolute, indexes: &folderIndexes{}}
	root, err := d.openRoot()
	if err != nil {
		return nil, err
	}
	return d, root.Close()
}

// Close makes every later operation fail.
func (d *Directory) Close() error {
	d.closed.Store(true)
	d.indexes.close()
	return nil
}

// openRoot is called for each operation. A handle that was kept would go on showing
// a directory that has been removed, or covered by a mount, and miss every file of the new one.
func (d *Directory) openRoot() (*os.Root, error) {
	if d.closed.Load() {
		return nil, fs.ErrClosed
	}
	root, err := os.OpenRoot(d.dir)
	if err != nil {
		return nil, fmt.Errorf("open the bucket's directory: %w", err)
	}
	return root, nil
}

func checkKey(key string) error {
	first, _, _ := strings.Cut(key, "/")
	if !fs.ValidPath(key) || key == "." || first == stagingDir || strings.ContainsRune(key, 0) {
		return fmt.Errorf("%w: %q", ErrInvalidKey, key)
	}
	return nil
}

// fileError turns the errors of the file system into this package's.
func fileError(err error) error {
	_, hasErrno := errors.AsType[syscall.Errno](err)
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return ErrNotFound
	case errors.Is(err, syscall.ENAMETOOLONG):
		return fmt.Errorf("%w: a part of it is longer than the file system allows", ErrInvalidKey)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ELOOP):
		return fmt.Errorf("%w: %w", ErrDenied, err)
	case !hasErrno:
		// os.Root reports a link that leads outside with an error of its own, which has no errno.
		return fmt.Errorf("%w: %w", ErrDenied, ErrLinkOutside)
	}
	return err
}

func fileInfo(key string, stat fs.FileInfo) Info {
	version := fmt.Sprintf("%x-%x", uint64(stat.ModTime().UnixNano()), stat.Size())
	return Info{Key: key, Size: stat.Size(), Version: version, Modified: stat.ModTime()}
}

// Stat implements Bucket.
func (d *Directory) Stat(_ context.Context, key string) (Info, error) {
	if err := checkKey(key); err != nil {
		return Info{}, err
	}
	root, err := d.openRoot()
	if err != nil {
		return Info{}, err
	}
	defer root.Close()
	return statFile(root, key)
}

func statFile(root *os.Root, key string) (Info, error) {
	stat, err := root.Stat(key)
	if err != nil {
		return Info{}, fileError(err)
	}
	if !stat.Mode().IsRegular() {
		return Info{}, ErrNotFound
	}
	return fileInfo(key, stat), nil
}

// Open implements Bucket.
func (d *Directory) Open(_ context.Context, key string) (io.ReadSeekCloser, Info, error) {
	if err := checkKey(key); err != nil {
		return nil, Info{}, err
	}
	root, err := d.openRoot()
	if err != nil {
		return nil, Info{}, err
	}
	defer root.Close()
	// Without O_NONBLOCK, opening a named pipe would hang.
	file, err := root.OpenFile(key, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, Info{}, fileError(err)
	}
	stat, err := file.Stat()
	if err != nil {
		return nil, Info{}, errors.Join(err, file.Close())
	}
	if !stat.Mode().IsRegular() {
		return nil, Info{}, errors.Join(ErrNotFound, file.Close())
	}
	info := fileInfo(key, stat)
	return &steadyFile{ReadSeekCloser: file, stat: file.Stat, version: info.Version}, info, nil
}

// steadyFile notices a file that is rewritten in place, as cp does, while it is read.
type steadyFile struct {
	io.ReadSeekCloser
	stat    func() (fs.FileInfo, error)
	version string
}

func (f *steadyFile) Read(p []byte) (int, error) {
	n, err := f.ReadSeekCloser.Read(p)
	if errors.Is(err, io.EOF) && !f.isUnchanged() {
		return n, errors.New("the file changed while it was read")
	}
	return n, err
}

func (f *steadyFile) isUnchanged() bool {
	stat, err := f.stat()
	if err != nil {
		return false
	}
	return fileInfo("", stat).Version == f.version
}

// Delete implements Bucket.
func (d *Directory) Delete(_ context.Context, key string) error {
	if err := checkKey(key); err != nil {
		return err
	}
	root, err := d.openRoot()
	if err != nil {
		return err
	}
	defer root.Close()
	_, err = statFile(root, key)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	err = root.Remove(key)
	if errors.Is(err, fs.ErrNotExist) { // another process was quicker
		return nil
	}
	return err
}
