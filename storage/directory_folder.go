package storage

import (
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// A folderReader returns a folder's first keys that are not below start, in order, and whether more follow them.
// The folder dir is empty or ends in a slash, as do the keys of the folders in it.
type folderReader func(root *os.Root, dir, start string) (keys []string, more bool, err error)

// readWholeFolder is the folderReader that keeps nothing.
func readWholeFolder(root *os.Root, dir, start string) (keys []string, more bool, err error) {
	keys, err = readKeys(root, dir, wholeFolder)
	return dropBelow(keys, start), false, err
}

func dropBelow(sorted []string, start string) []string {
	position, _ := slices.BinarySearch(sorted, start)
	return sorted[position:]
}

const wholeFolder = math.MaxInt

var errLargeFolder = errors.New("the folder has more entries than were asked for")

// readKeys gives folders their slash before it sorts, which puts "a.jpg" before "a/b.jpg" as S3 does.
// It gives up with errLargeFolder once it has found more than the given number.
func readKeys(root *os.Root, dir string, most int) ([]string, error) {
	folder, err := openFolder(root, dir)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	var keys []string
	for len(keys) <= most {
		entries, err := folder.ReadDir(256)
		if errors.Is(err, io.EOF) {
			slices.Sort(keys)
			return keys, nil
		}
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			key := dir + entry.Name()
			if entry.IsDir() {
				key += "/"
			}
			if isListable(key) {
				keys = append(keys, key)
			}
		}
	}
	return nil, errLargeFolder
}

func isListable(key string) bool { return checkKey(strings.TrimSuffix(key, "/")) == nil }

func folderPath(root *os.Root, dir string) string { return filepath.Join(root.Name(), dir) }

// openFolder goes round the root where it can, because a folder that is opened through one costs a stat for each entry.
func openFolder(root *os.Root, dir string) (*os.File, error) {
	inside, err := root.Stat(path.Clean(dir))
	if err != nil {
		return nil, err
	}
	if !inside.IsDir() {
		return nil, fs.ErrNotExist
	}
	folder, err := os.OpenFile(folderPath(root, dir), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return root.Open(path.Clean(dir))
	}
	opened, err := folder.Stat()
	if err != nil || !os.SameFile(opened, inside) {
		_ = folder.Close()
		return root.Open(path.Clean(dir))
	}
	return folder, nil
}
