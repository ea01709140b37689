package worker

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"

	"github.com/offprint-dev/offprint/jobs"
)

const scratchPrefix = "offprint-worker-"

// scratch is a worker's private folder, for fetched sources and decoded masters.
type scratch struct {
	dir         string
	lock        *flock.Flock
	masterBytes int64
	spare       chan string // files of earlier tasks
}

func openScratch(parent string, masterBytes int64) (*scratch, error) {
	parent, err := filepath.Abs(cmp.Or(parent, os.TempDir()))
	if err == nil {
		err = os.MkdirAll(parent, 0o750)
	}
	if err != nil {
		return nil, err
	}
	removeAbandoned(parent)
	dir, err := os.MkdirTemp(parent, scratchPrefix)
	if err != nil {
		return nil, err
	}
	// The lock gets its name only once it is held, or a worker that starts now could take the folder for abandoned.
	s := &scratch{dir: dir, lock: flock.New(filepath.Join(dir, "starting")), masterBytes: masterBytes, spare: make(chan string, 16)}
	return s, cmp.Or(s.lock.Lock(), os.Rename(s.lock.Path(), filepath.Join(dir, "lock")))
}

// removeAbandoned clears up after workers that were killed.
func removeAbandoned(parent string) {
	folders, _ := fs.Glob(os.DirFS(parent), scratchPrefix+"*")
	for _, folder := range folders {
		lock := flock.New(filepath.Join(parent, folder, "lock"), flock.SetFlag(os.O_RDONLY))
		if abandoned, _ := lock.TryLock(); abandoned {
			_ = os.RemoveAll(filepath.Join(parent, folder))
		}
		_ = lock.Close()
	}
}

func (s *scratch) close() {
	_ = os.RemoveAll(s.dir)
	_ = s.lock.Close()
}

// take returns a file to write over, which costs far less than a new one's inode and pages.
func (s *scratch) take() (*os.File, error) {
	select {
	case name := <-s.spare:
		return os.OpenFile(name, os.O_WRONLY|os.O_CREATE, 0o600)
	default:
		return os.CreateTemp(s.dir, "source-")
	}
}

// release takes back a file that no child has open.
func (s *scratch) release(name string) {
	const largestSpare = 16 << 20
	if info, err := os.Stat(name); err == nil && info.Size() <= largestSpare {
		select {
		case s.spare <- name:
			return
		default:
		}
	}
	_ = os.Remove(name)
}

// master returns where the decode of a source's first page is kept, and whether it is there.
func (s *scratch) master(source jobs.Source) (file string, exists bool) {
	file = filepath.Join(s.dir, fmt.Sprintf("%x.master", sha256.Sum256([]byte(source.Version+" "+source.Path))))
	return file, os.Chtimes(file, time.Time{}, time.Now()) == nil // the time orders eviction
}

// evictMasters keeps the most recently used ones that fit, and always the newest.
func (s *scratch) evictMasters() {
	names, _ := fs.Glob(os.DirFS(s.dir), "*.master")
	var masters []fs.FileInfo
	for _, name := range names {
		if info, err := os.Stat(filepath.Join(s.dir, name)); err == nil {
			masters = append(masters, info)
		}
	}
	slices.SortFunc(masters, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var total int64
	for i, master := range masters {
		if total += master.Size(); i > 0 && total > s.masterBytes {
			_ = os.Remove(filepath.Join(s.dir, master.Name()))
		}
	}
}
