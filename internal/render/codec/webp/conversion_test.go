package webp

import (
	"bytes"
	"testing"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

func stripes(first, second []byte) codec.Picture {
	return codec.Picture{Width: 8, Height: 8, Bands: 3, Samples: bytes.Repeat(append(first, second...), 8*8/2)}
}

func TestSharpConversionIsForFineColourAndHighScores(t *testing.T) {
	grey := stripes([]byte{0, 0, 0}, []byte{255, 255, 255})
	red := stripes([]byte{220, 0, 0}, []byte{255, 255, 255})
	if needsSharpConversion(grey, 75) {
		t.Error("grey stripes get the sharp conversion")
	}
	if !needsSharpConversion(red, 75) {
		t.Error("red stripes get the plain conversion")
	}
	if !needsSharpConversion(grey, 85) {
		t.Error("a high score gets the plain conversion")
	}
}
