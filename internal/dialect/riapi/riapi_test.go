package riapi_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/riapi"
)

func TestCommands(t *testing.T) {
	// Each value is a Config as its Query method prints it.
	for commands, printed := range map[string]string{
		"Width=1,000.9;v=2":                     "w=1000",
		"w=9&height=8&anchor=topleft":           "w=9&h=8&fit=contain&oversize=clamp&position=northwest",
		"w=9&h=8&mode=max&scale=down":           "w=9&h=8&fit=inside",
		"w=9&h=8&mode=crop&scale=both":          "w=9&h=8&allowUpscale",
		"w=9&h=8&mode=stretch&scale=canvas":     "w=9&h=8&fit=fill&oversize=pad",
		"maxwidth=9&maxheight=8":                "w=9&h=8&fit=inside",
		"bgcolor=f008":                          "background=ff000088",
		"srotate=90&flip=x":                     "rotate=90&mirror",
		"sflip=x&rotate=180":                    "flop&turn=180",
		"format=jpeg&quality=0&subsampling=422": "format=jpg&quality=1&subsampling=444",
		"format=png&quality=50":                 "format=png",
	} {
		want, err := argumentlist.ParseConfig(printed)
		require.NoError(t, err, printed)
		got, warnings := riapi.Parse(commands)
		assert.Equal(t, want, got, commands)
		assert.Empty(t, warnings, commands)
	}
}

func TestWarnings(t *testing.T) {
	for commands, want := range map[string]string{
		"zoom=2":     `"zoom" is not supported, and is ignored`,
		"mode=carve": `"mode" has a value that is not supported, and is ignored`,
		"rotate=45":  `"rotate" has a value that is not supported, and is ignored`,
		"w=%":        `"w" is not encoded correctly, and is ignored`,
	} {
		got, warnings := riapi.Parse(commands)
		assert.Zero(t, got, commands)
		assert.Equal(t, []string{want}, warnings)
	}
}

func TestPaths(t *testing.T) {
	for path, want := range map[string]string{
		"/a%20b.jpg":                "a b.jpg",
		"/s3/b/k":                   "@s3/b/k",
		"/s3/b64/Yi9r.jpg":          "@s3/b/k",
		"/remote/example_com/a%20b": "@remote/https://example.com/a%20b",
		"/remote/example.com:81/a":  "@remote/http://example.com:81/a",
	} {
		source, commands, err := riapi.Split(path + ";w=1?h=2")
		require.NoError(t, err, path)
		assert.Equal(t, want, source)
		assert.Equal(t, "w=1&h=2", commands)
	}
	for _, path := range []string{"/", "/%", "/a/../b", "/s3/b", "/s3/b64/!"} {
		_, _, err := riapi.Split(path)
		assert.Error(t, err, path)
	}
}
