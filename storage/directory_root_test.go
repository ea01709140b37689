package storage_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func TestADirectoryIsNotWrittenToBeforeTheFirstPut(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a"), []byte("content"), 0o600))
	require.NoError(t, os.Chmod(dir, 0o500))
	t.Cleanup(func() { assert.NoError(t, os.Chmod(dir, 0o700)) })

	bucket := testenv.Must(storage.OpenDirectory(dir))(t)
	assert.Equal(t, "content", read(t, bucket, "a"))
	assert.Equal(t, []string{"a"}, list(t, bucket, "", ""))
	assert.Len(t, testenv.Must(os.ReadDir(dir))(t), 1, "root may write to a read-only folder, so look at what is there")
}

func TestADirectoryFollowsItsPath(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "bucket")
	bucket := testenv.Must(storage.OpenDirectory(dir))(t)
	put(t, bucket, "a", "old")

	require.NoError(t, os.RemoveAll(dir))
	assertOutage(t, bucket)

	require.NoError(t, os.Mkdir(dir, 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "a"), []byte("new"), 0o600))
	assert.Equal(t, "new", read(t, bucket, "a"))
	put(t, bucket, "b", "more")
	assert.FileExists(t, filepath.Join(dir, "b"))
}
