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
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// stagingDir holds writes in progress, on the same file system so that a rename publishes them.
const stagingDir = ".offprint-staging"

// Directory is a Bucket of plain files. No key and no symbolic link leads out of it.
type Directory struct {
	dir    string
	closed atomic.Bool
	tidied sync.Once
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
	d := &Directory{dir: absolute}
	root, err := d.openRoot()
	if err != nil {
		return nil, err
	}
	return d, root.Close()
}

// Close makes every later operation fail.
func (d *Directory) Close() error {
	d.closed.Store(true)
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

// removeAbandonedWrites spares young files, which another process may be writing.
func removeAbandonedWrites(root *os.Root) {
	entries, _ := fs.ReadDir(root.FS(), stagingDir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > time.Hour {
			_ = root.Remove(path.Join(stagingDir, entry.Name()))
		}
	}
}

func checkKey(key string) error {
	first, _, _ := strings.Cut(key, "/")
	if !fs.ValidPath(key) || key == "." || first == stagingDir || strings.ContainsRune(key, 0) {
		return fmt.Errorf("%w: %q", ErrInvalidKey, key)
	}
	return nil
}

func fileError(err error) error {
	var errno syscall.Errno
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return ErrNotFound
	case errors.Is(err, syscall.ENAMETOOLONG):
		return fmt.Errorf("%w: a part of it is longer than the file system allows", ErrInvalidKey)
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.ELOOP), !errors.As(err, &errno):
		// os.Root reports a link that leads outside with an error of its own, which has no errno.
		return fmt.Errorf("%w: %w", ErrDenied, err)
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
	if err == nil && !stat.Mode().IsRegular() {
		err = ErrNotFound
	}
	if err != nil {
		return nil, Info{}, errors.Join(err, file.Close())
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
	if errors.Is(err, io.EOF) {
		if now, statErr := f.stat(); statErr != nil || fileInfo("", now).Version != f.version {
			return n, errors.New("the file changed while it was read")
		}
	}
	return n, err
}

// Put implements Bucket. Storing the same bytes again keeps the version, as in S3.
func (d *Directory) Put(ctx context.Context, key string, body io.Reader, size int64, _ Headers) (Info, error) {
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
		return Info{}, err
	}
	defer func() { _, _ = file.Close(), root.Remove(staged) }()

	written, err := io.CopyBuffer(struct{ io.Writer }{file}, body, make([]byte, copyBufferSize(size)))
	if err != nil {
		return Info{}, err
	}
	if size >= 0 && written != size {
		return Info{}, fmt.Errorf("got %d of %d bytes: %w", written, size, io.ErrUnexpectedEOF)
	}
	if existing, same := d.holds(ctx, key, io.NewSectionReader(file, 0, written)); same {
		return existing, nil
	}
	// The kernel's file times tick too slowly to tell two quick writes apart.
	if err := root.Chtimes(staged, time.Time{}, time.Now()); err != nil {
		return Info{}, err
	}
	if err := file.Sync(); err != nil {
		return Info{}, err
	}
	stat, err := file.Stat()
	if err != nil {
		return Info{}, err
	}
	return fileInfo(key, stat), publish(root, staged, key)
}

func copyBufferSize(size int64) int64 {
	const most = 256 << 10
	if size < 0 {
		return most
	}
	return min(size+1, most)
}

func (d *Directory) holds(ctx context.Context, key string, content *io.SectionReader) (Info, bool) {
	existing, info, err := d.Open(ctx, key)
	if err != nil {
		return Info{}, false
	}
	defer existing.Close()
	if info.Size != content.Size() {
		return Info{}, false
	}
	old, fresh := make([]byte, copyBufferSize(info.Size)), make([]byte, copyBufferSize(info.Size))
	for {
		n, err := io.ReadFull(content, fresh)
		if m, _ := io.ReadFull(existing, old); !bytes.Equal(old[:m], fresh[:n]) {
			return Info{}, false
		}
		if err != nil {
			return info, errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		}
	}
}

// publish renames a staged file into place, and syncs every directory that changed.
func publish(root *os.Root, staged, key string) error {
	changed := []string{path.Dir(key)}
	err := root.Rename(staged, key)
	if errors.Is(err, fs.ErrNotExist) {
		for dir := path.Dir(key); dir != "."; dir = path.Dir(dir) {
			changed = append(changed, path.Dir(dir))
		}
		if err = root.MkdirAll(path.Dir(key), 0o750); err == nil {
			err = root.Rename(staged, key)
		}
	}
	if stat, statErr := root.Lstat(key); err != nil && statErr == nil && stat.IsDir() && root.Remove(key) == nil {
		err = root.Rename(staged, key) // an empty folder was in the way
	}
	if errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EISDIR) || errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: a file and a folder would share a name", ErrInvalidKey)
	}
	if err != nil {
		return fileError(err)
	}
	for _, name := range changed {
		dir, err := root.Open(name)
		if err != nil {
			return err
		}
		if err := errors.Join(dir.Sync(), dir.Close()); err != nil {
			return err
		}
	}
	return nil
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
	if err == nil {
		err = root.Remove(key)
	}
	if errors.Is(err, ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
