package worker

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/offprint-dev/offprint/jobs"
)

// masterFor returns the master that the variants can be rendered from, if any. A master is a source's first page,
// kept decoded in the scratch folder. If the file does not exist yet, the child is to write it.
func (a *attempt) masterFor(page int, variants []jobs.Variant) (file string, exists bool) {
	if page != 0 || slices.ContainsFunc(variants, keepsMetadata) {
		return "", false
	}
	file, exists = a.scratch.findMaster(a.task.Source)
	if exists {
		return file, true
	}
	// A new master is worth its disk space only when a viewer asks for regions one by one.
	forViewer := a.task.Lane == jobs.Interactive && slices.ContainsFunc(variants, isRegion)
	if forViewer && a.scratch.masterBytes > 0 {
		return file, false
	}
	return "", false
}

func keepsMetadata(variant jobs.Variant) bool {
	return variant.Config.KeepMetadata || variant.Config.Keep != ""
}

func isRegion(variant jobs.Variant) bool { return variant.Config.Region != "" }

// findMaster returns where a source's master is kept, and whether it is there. It marks the master as just used.
func (s *scratch) findMaster(source jobs.Source) (file string, exists bool) {
	sum := sha256.Sum256([]byte(source.Version + " " + source.Path))
	file = filepath.Join(s.dir, fmt.Sprintf("%x.master", sum))
	err := os.Chtimes(file, time.Time{}, time.Now())
	return file, err == nil
}

// evictMasters keeps the most recently used masters that fit, and always the newest.
func (s *scratch) evictMasters() {
	names, _ := fs.Glob(os.DirFS(s.dir), "*.master") // Only a bad pattern fails.
	var masters []fs.FileInfo
	for _, name := range names {
		info, err := os.Stat(filepath.Join(s.dir, name))
		if err != nil {
			continue // Another task has just evicted it.
		}
		masters = append(masters, info)
	}
	newestFirst := func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) }
	slices.SortFunc(masters, newestFirst)

	var total int64
	for i, master := range masters {
		total += master.Size()
		if i > 0 && total > s.masterBytes {
			_ = os.Remove(filepath.Join(s.dir, master.Name()))
		}
	}
}
