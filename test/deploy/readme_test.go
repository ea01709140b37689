package deploy_test

import (
	"encoding/json"
	"io"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
)

func TestTheREADMEsExample(t *testing.T) {
	s, dir := serve(t, ""), t.TempDir()
	write(t, filepath.Join(dir, "photo.jpg"), photo)
	commands := regexp.MustCompile(`(?m)^curl .*$`).FindAllString(read(t, "../../README.md"), -1)
	require.Len(t, commands, 2)
	var job client.Job
	for _, command := range commands {
		ended := run(t, dir, nil, "sh", "-c", strings.NewReplacer("http://127.0.0.1:8080", s.url, "/ID", "/"+job.ID).Replace(command))
		require.NoError(t, json.Unmarshal([]byte(ended.stdout), &job), ended.stderr)
	}
	require.Equal(t, client.Counts{Total: 6, Ready: 6}, job.Counts)
	for _, v := range job.Variants {
		assert.NoError(t, s.Download(t.Context(), v, io.Discard))
	}
}
