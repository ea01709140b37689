package storage

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"sync"
	"time"
)

// A file system returns a folder's entries in no order, so finding the next fifty means reading them all.
// Browse does that once for a large folder, keeps the keys in memory, and follows the changes.

const (
	// largeFolder is the number of entries from which a folder gets an index. A smaller one is read for each listing.
	largeFolder = 2000
	mostIndexes = 8
	// clockTick is the coarsest step of a file system's times. A change within it may leave a folder's time as it was.
	clockTick = 2 * time.Second
)

// folderIndexes holds the indexes of the large folders that were last browsed. The zero value is ready for use.
type folderIndexes struct {
	mu     sync.Mutex
	recent []*folderIndex // the most recently used comes last
	built  int            // how often a large folder has been read in full
}

type folderIndex struct {
	dir    string
	folder fs.FileInfo // as it was before it was read
	keys   keySet
	// watch is nil where the kernel cannot tell of every change. The folder's time must then do, provided that it has settled.
	watch   *folderWatch
	settled bool
}

// A folderChange is an entry that has appeared or gone. A folder's name ends in a slash.
type folderChange struct {
	name   string
	exists bool
}

// keysFrom is a folderReader.
func (f *folderIndexes) keysFrom(root *os.Root, dir, start string) (keys []string, more bool, err error) {
	if keys, more, found := f.lookUp(root, dir, start); found {
		return keys, more, nil
	}
	keys, err = readKeys(root, dir, largeFolder)
	if errors.Is(err, errLargeFolder) {
		return f.build(root, dir, start)
	}
	return dropBelow(keys, start), false, err
}

func (f *folderIndexes) lookUp(root *os.Root, dir, start string) (keys []string, more, found bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	index := f.current(root, dir)
	if index == nil {
		return nil, false, false
	}
	keys, more = index.keys.from(start)
	return keys, more, true
}

// current returns a folder's index, brought up to date. It returns nil if there is none that can be.
func (f *folderIndexes) current(root *os.Root, dir string) *folderIndex {
	at := slices.IndexFunc(f.recent, func(index *folderIndex) bool { return index.dir == dir })
	if at < 0 {
		return nil
	}
	index := f.recent[at]
	f.recent = slices.Delete(f.recent, at, at+1)
	if !index.catchUp(root) {
		index.close()
		return nil
	}
	f.recent = append(f.recent, index)
	return index
}

// build holds the lock while it reads, so that listings which arrive together read the folder once.
func (f *folderIndexes) build(root *os.Root, dir, start string) (keys []string, more bool, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if index := f.current(root, dir); index != nil {
		keys, more = index.keys.from(start)
		return keys, more, nil
	}

	folder, err := root.Stat(path.Clean(dir))
	if err != nil {
		return nil, false, err
	}
	// The watch comes first, so that no change falls between the two. One that is seen twice does no harm.
	index := &folderIndex{
		dir:     dir,
		folder:  folder,
		watch:   watchFolder(folderPath(root, dir)),
		settled: time.Since(folder.ModTime()) > clockTick,
	}
	all, err := readKeys(root, dir, wholeFolder)
	if err != nil {
		index.close()
		return nil, false, err
	}
	f.built++
	index.keys = newKeySet(all)
	if len(f.recent) == mostIndexes {
		f.recent[0].close()
		f.recent = slices.Delete(f.recent, 0, 1)
	}
	f.recent = append(f.recent, index)
	keys, more = index.keys.from(start)
	return keys, more, nil
}

func (f *folderIndexes) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, index := range f.recent {
		index.close()
	}
	f.recent = nil
}

// catchUp applies the folder's changes, and reports whether the index is right afterwards.
func (i *folderIndex) catchUp(root *os.Root) bool {
	folder, err := root.Stat(path.Clean(i.dir))
	if err != nil || !os.SameFile(folder, i.folder) {
		return false
	}
	if i.watch == nil {
		return i.settled && folder.ModTime().Equal(i.folder.ModTime())
	}
	changes, complete := i.watch.changes()
	for _, change := range changes {
		key := i.dir + change.name
		if change.exists && isListable(key) {
			i.keys.add(key)
		} else {
			i.keys.remove(key)
		}
	}
	return complete
}

func (i *folderIndex) close() {
	if i.watch != nil {
		i.watch.close()
	}
}
