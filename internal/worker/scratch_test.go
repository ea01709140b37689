package worker

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSpareFilesAreReusedAndThenRemovedWithoutThoseInUse(t *testing.T) {
	folder, err := openScratch(t.TempDir(), 0)
	require.NoError(t, err)
	defer folder.close()
	take := func() string {
		file, err := folder.take()
		require.NoError(t, err)
		require.NoError(t, file.Close())
		return file.Name()
	}
	inUse, spare := take(), take()
	folder.release(spare)
	require.Equal(t, spare, take())
	folder.release(spare)

	folder.removeSpareFiles()
	assert.NoFileExists(t, spare)
	assert.FileExists(t, inUse)
	assert.NotContains(t, []string{inUse, spare}, take())
}
