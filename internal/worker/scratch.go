package worker

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

const (
	scratchPrefix = "offprint-worker-"
	// A worker keeps a few small files of earlier tasks, to write over.
	mostSpareFiles   = 64
	largestSpareFile = 16 << 20
	// spareLifetime bounds how long the bytes of an original that has been deleted stay in one of them.
	spareLifetime = time.Minute
)

// scratch is a worker's private folder, for fetched sources and decoded masters.
type scratch struct {
	dir         string
	lock        *flock.Flock
	masterBytes int64
	spare       chan string // files of earlier tasks
}

func openScratch(parent string, masterBytes int64) (*scratch, error) {
	parent, err := filepath.Abs(cmp.Or(parent, os.TempDir()))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(parent, 0o750); err != nil {
		return nil, err
	}
	removeAbandoned(parent)
	dir, err := os.MkdirTemp(parent, scratchPrefix)
	if err != nil {
		return nil, err
	}
	// The lock gets its name only once it is held, or a worker that starts now could take the folder for abandoned.
	lock := flock.New(filepath.Join(dir, "starting"))
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	if err := os.Rename(lock.Path(), filepath.Join(dir, "lock")); err != nil {
		return nil, err
	}
	return &scratch{
		dir:         dir,
		lock:        lock,
		masterBytes: masterBytes,
		spare:       make(chan string, mostSpareFiles),
	}, nil
}

// removeAbandoned removes the folders of workers that were killed, which it knows by a lock that nobody holds.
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

// keepNothing leaves only the files of running tasks in the folder: no masters, and no spare files.
func (s *scratch) keepNothing() {
	s.masterBytes = 0
	s.spare = nil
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
	info, err := os.Stat(name)
	if err != nil || info.Size() > largestSpareFile {
		_ = os.Remove(name)
		return
	}
	select {
	case s.spare <- name:
	default:
		_ = os.Remove(name) // There are enough spare files.
	}
}

// removeSpareFiles leaves the files that tasks are using.
func (s *scratch) removeSpareFiles() {
	for range mostSpareFiles {
		select {
		case name := <-s.spare:
			_ = os.Remove(name)
		default:
			return
		}
	}
}
