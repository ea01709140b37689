package dialect_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect"
)

func TestBestFormats(t *testing.T) {
	modern := dialect.Accepts{AVIF: true, WebP: true}
	logo := dialect.Source{Format: "png", Frames: 1, Alpha: true}
	animation := dialect.Source{Format: "gif", Frames: 9}
	for name, c := range map[string]struct {
		formats string
		source  dialect.Source
		accepts dialect.Accepts
		want    argumentlist.Format
	}{
		"a modern browser":           {"jpg;webp;avif", photo, modern, argumentlist.AVIF},
		"an old browser":             {"avif;png;webp;jpg", photo, dialect.Accepts{}, argumentlist.JPEG},
		"alpha is kept":              {"jpg;png", logo, modern, argumentlist.PNG},
		"motion is kept":             {"avif;webp;jpg", animation, modern, argumentlist.WebP},
		"motion in an old browser":   {"jpg;gif;webp", animation, dialect.Accepts{}, argumentlist.GIF},
		"nothing that it asked for":  {"tiff;avif;webp", photo, dialect.Accepts{}, argumentlist.WebP},
		"a still beats a broken one": {"webp;avif", animation, dialect.Accepts{AVIF: true}, argumentlist.AVIF},
	} {
		set, err := parser.Native("w=1;2&format=" + c.formats)
		require.NoError(t, err)
		want := []argumentlist.Config{{Width: 1, Format: c.want}, {Width: 2, Format: c.want}}
		assert.Equal(t, want, dialect.BestFormats(set.Configs, c.source, c.accepts), name)
	}
}
