package storage

import (
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAKeySetAgreesWithASortedList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var set keySet
	model := map[string]bool{}
	// The first rounds grow the set until blocks split, and the last ones shrink it until they vanish.
	for _, addPercent := range []int{90, 90, 50, 0, 0, 0, 90} {
		for range 20000 {
			key := fmt.Sprintf("%04d", random.IntN(4000))
			if random.IntN(100) < addPercent {
				set.add(key)
				model[key] = true
			} else {
				set.remove(key)
				delete(model, key)
			}
		}
		start := fmt.Sprintf("%04d", random.IntN(1000))
		got, more := set.from(start)
		for more {
			var next []string
			next, more = set.from(got[len(got)-1] + "\x00")
			got = append(got, next...)
		}
		require.True(t, slices.Equal(dropBelow(slices.Sorted(maps.Keys(model)), start), got))
	}
}

// withLargeFolder returns a bucket whose folder "big" needs an index, and that folder's path.
func withLargeFolder(t *testing.T) (*Directory, string) {
	dir := t.TempDir()
	folder := filepath.Join(dir, "big")
	require.NoError(t, os.Mkdir(folder, 0o750))
	first := filepath.Join(dir, "a")
	require.NoError(t, os.WriteFile(first, nil, 0o600))
	for i := range largeFolder + 100 {
		require.NoError(t, os.Link(first, filepath.Join(folder, fmt.Sprintf("%04d", i))))
	}
	bucket, err := OpenDirectory(dir)
	require.NoError(t, err)
	t.Cleanup(func() { _ = bucket.Close() })
	return bucket, folder
}

func keysOf(t *testing.T, objects iter.Seq2[Info, error]) (keys []string) {
	t.Helper()
	for object, err := range objects {
		require.NoError(t, err)
		keys = append(keys, object.Key)
	}
	return keys
}

func TestALargeFolderIsReadOnceAndThenFollowed(t *testing.T) {
	bucket, folder := withLargeFolder(t)
	browse := func(prefix, after string) []string { return keysOf(t, bucket.Browse(t.Context(), prefix, after, 50)) }
	assert.Len(t, browse("", ""), largeFolder+101)
	if bucket.indexes.recent[0].watch == nil {
		t.Skip("the temporary folder's file system cannot be watched")
	}

	_, err := bucket.Put(t.Context(), "big/0010/below", strings.NewReader(""), 0, Headers{})
	require.ErrorIs(t, err, ErrInvalidKey)
	require.NoError(t, bucket.Delete(t.Context(), "big/0010"))
	_, err = bucket.Put(t.Context(), "big/0010/below", strings.NewReader(""), 0, Headers{})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "0010.jpg"), nil, 0o600))
	require.NoError(t, os.Rename(filepath.Join(folder, "0011"), filepath.Join(folder, "0010z")))

	assert.Equal(t, []string{"big/0010.jpg", "big/0010/below", "big/0010z"}, browse("big/0010", ""))
	assert.Equal(t, []string{"big/0010z"}, browse("big/0010", "big/0010/below"))
	assert.Empty(t, browse("big/0011", ""))
	assert.Equal(t, keysOf(t, bucket.List(t.Context(), "", "big/0009")), browse("", "big/0009"))
	assert.Equal(t, 1, bucket.indexes.built)

	require.NoError(t, os.Rename(folder, folder+"-old"))
	require.NoError(t, os.Mkdir(folder, 0o750))
	require.NoError(t, os.WriteFile(filepath.Join(folder, "new"), nil, 0o600))
	assert.Equal(t, []string{"big/new"}, browse("big/", ""), "another folder has taken the name")
}

func TestAnIndexWithoutAWatchGoesByTheFoldersTime(t *testing.T) {
	bucket, folder := withLargeFolder(t)
	browse := func() []string { return keysOf(t, bucket.Browse(t.Context(), "big/new", "", 50)) }
	require.NoError(t, os.Chtimes(folder, time.Time{}, time.Now().Add(-time.Hour)))
	assert.Empty(t, browse())
	index := bucket.indexes.recent[0]
	index.close()
	index.watch = nil

	assert.Empty(t, browse())
	assert.Equal(t, 1, bucket.indexes.built)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "new"), nil, 0o600))
	assert.Equal(t, []string{"big/new"}, browse())
}
