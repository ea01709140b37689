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
		"Width=1,000.9;v=2":                                 "w=1000",
		"w=9&height=8&anchor=topleft":                       "w=9&h=8&fit=contain&oversize=clamp&position=northwest",
		"w=9&h=8&mode=max&scale=down":                       "w=9&h=8&fit=inside",
		"w=9&h=8&mode=crop&scale=both":                      "w=9&h=8&allowUpscale",
		"w=9&h=8&mode=stretch&scale=canvas":                 "w=9&h=8&fit=fill&oversize=pad",
		"maxwidth=9&maxheight=8":                            "w=9&h=8&fit=inside",
		"bgcolor=f008":                                      "background=ff000088",
		"srotate=90&flip=x":                                 "rotate=90&mirror",
		"sflip=x&rotate=180":                                "flop&turn=180",
		"format=jpeg&quality=0&subsampling=422":             "format=jpg&quality=1&subsampling=444",
		"crop=10,20,110,70":                                 "region=10,20,100,50",
		"crop=(10,10,-10,0)":                                "region=edges:10,10,-10,0",
		"crop=(0,50,300,-50)&cropxunits=300&cropyunits=200": "region=pct:0,25,100,50",
		"crop=0,0,300,200&cropxunits=300&cropyunits=200":    "",
		"crop=0.1,0,0.2,0.5&cropmode=percentage&rnd=1":      "region=pct:10,0,70,50",
		"w=9&h=8&crop=auto&anchor=center":                   "w=9&h=8&oversize=clamp",
		"maxwidth=9&maxheight=8&crop=auto":                  "w=9&h=8&oversize=clamp",
		"w=9&h=8&mode=crop&center=0.2,0.7&upscale=true":     "w=9&h=8&allowUpscale&focusX=0.7&focusY=0.2",
		"w=9&h=8&mode=boxpad&anchor=top":                    "w=9&h=8&fit=contain&oversize=pad&position=north",
		"w=9&h=0&zoom=2&autorotate=true":                    "w=18",
		"zoom=0.5&autorotate=false":                         "wShare=0.5&orient=1",
		"width=90&maxwidth=50&maxheight=8":                  "w=50&maxH=8&fit=contain&oversize=clamp",
		"trim.threshold=80&s.grayscale=true&page=2":         "trim&grayscale&page=2",
		"format=png&quality=50":                             "format=png",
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
		"crop=9,9,5,5":              `"crop" has a value that is not supported, and is ignored`,
		"crop=0,0,5,5&cropxunits=9": `"crop" has a value that is not supported, and is ignored`,
		"zoom=NaN":                  `"zoom" has a value that is not supported, and is ignored`,
		"margin=2":                  `"margin" is not supported, and is ignored`,
		"mode=carve":                `"mode" has a value that is not supported, and is ignored`,
		"rotate=45":                 `"rotate" has a value that is not supported, and is ignored`,
		"w=%":                       `"w" is not encoded correctly, and is ignored`,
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
