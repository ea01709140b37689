package render

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
)

func TestBimgEncodesOnlyWhatItCanExpress(t *testing.T) {
	for query, want := range map[string]bool{
		"format=jpg&quality=30&progressive": true,
		"format=jpg&subsampling=444":        false,
		"format=jpg&strip=false":            false,
		"format=png&progressive":            true,
		"format=png&palette":                false,
		"format=webp&lossless":              true,
		"format=webp&effort=2":              false,
		"format=avif&effort=2":              true,
		"format=avif&lossless":              false,
		"format=heic&effort=2":              false,
		"format=gif&progressive":            false,
		"format=tiff":                       false,
	} {
		config, err := argumentlist.ParseConfig(query)
		require.NoError(t, err)
		chosen, err := encodingFor(config.Format, config)
		require.NoError(t, err)
		_, expressible := chosen.bimgOptions()
		assert.Equal(t, want, expressible, query)
	}
}

func TestAnOptionThatBimgDoesNotKnowIsNotDropped(t *testing.T) {
	for _, format := range []argumentlist.Format{
		argumentlist.JPEG, argumentlist.PDF, argumentlist.PNG, argumentlist.WebP, argumentlist.AVIF, argumentlist.HEIC, argumentlist.GIF,
	} {
		chosen, err := encodingFor(format, argumentlist.Config{})
		require.NoError(t, err)
		_, expressible := chosen.bimgOptions()
		require.True(t, expressible, format)

		chosen.setBool("a_new_option", true)
		_, expressible = chosen.bimgOptions()
		assert.False(t, expressible, format)
	}
}
