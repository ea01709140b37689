package vips

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/plan"
)

func TestMedianGivesThePixelsOfRank(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		var scope Scope
		size := plan.Size{W: 1 + random.IntN(70), H: 1 + random.IntN(60)}
		window := plan.Size{W: 1 + random.IntN(min(size.W, 51)), H: 1 + random.IntN(min(size.H, 51))}
		pixels, err := scope.NewPixels(size, 1+random.IntN(4))
		require.NoError(t, err)
		// Noise on a slope makes the median wander among the coarse bins.
		noise, slope := 1+random.IntN(256), random.IntN(4)
		for i := range pixels.Samples() {
			pixels.Samples()[i] = byte(random.IntN(noise) + slope*(i%(size.W*pixels.Bands)))
		}

		// For 8-bit samples, libvips 8.14.1 takes a short cut that gives wrong values in any window above 3x3.
		deep := scope.Wrap(pixels).Op("cast", Text("format", "ushort"))
		want, err := deep.Op("rank", Int("width", window.W), Int("height", window.H), Int("index", window.W*window.H/2)).Rounded().Pixels()
		require.NoError(t, err)
		got, err := scope.Wrap(pixels).Median(window).Pixels()
		require.NoError(t, err)
		require.Equal(t, want.Samples(), got.Samples(), "a window of %v in %v", window, size)
		scope.Close()
	}
}
