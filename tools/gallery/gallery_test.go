package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheManualHasTheCurrentGallery(t *testing.T) {
	page, err := os.ReadFile(filepath.Join("../..", manual))
	require.NoError(t, err)
	assert.Equal(t, withGallery(string(page)), string(page), "run `go run ./tools/gallery`")
	for _, example := range examples {
		_, err := example.config()
		assert.NoError(t, err, example.name)
		assert.FileExists(t, filepath.Join("../..", folder, example.file()))
	}
}
