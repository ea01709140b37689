package vips

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

func pyramidOf(t *testing.T, scope *Scope, size plan.Size, bands int, sample func(i int) byte) (*Pyramid, *Pixels) {
	pixels, err := scope.NewPixels(size, bands)
	require.NoError(t, err)
	for i := range pixels.Samples() {
		pixels.Samples()[i] = sample(i)
	}
	pyramid, err := scope.NewPyramid(NewLayout(size, bands, 1))
	require.NoError(t, err)
	require.NoError(t, pyramid.Fill(scope.Wrap(pixels)))
	return pyramid, pixels
}

func samplesOf(t *testing.T, image Image) []byte {
	pixels, err := image.Pixels()
	require.NoError(t, err)
	return pixels.Samples()
}

var everyKernel = []argumentlist.Kernel{argumentlist.Nearest, argumentlist.Cubic, argumentlist.Mitchell, argumentlist.Lanczos2,
	argumentlist.Lanczos3}

// requireOneResult resizes with each instruction set that this processor has.
func requireOneResult(t *testing.T, scope *Scope, pyramid *Pyramid, r Resize) {
	best := vectors
	defer func() { vectors = best }()
	fastest := samplesOf(t, scope.Resample(pyramid, 0, r))
	for vectors = range best {
		other := samplesOf(t, scope.Resample(pyramid, 0, r))
		require.True(t, string(fastest) == string(other), "instruction set %d, %v, %+v", vectors, pyramid.Size, r)
	}
}

func TestEveryYCCColourBecomesTheSameRGBOnEveryPath(t *testing.T) {
	var scope Scope
	defer scope.Close()
	// The width leaves pixels over after the last whole register.
	size := plan.Size{W: 256 + 7, H: 256 * 16}
	pyramid, _ := pyramidOf(t, &scope, size, 3, func(i int) byte {
		x, y := i/3%size.W, i/3/size.W
		return [3]byte{byte(y / 256 * 17), byte(x), byte(y)}[i%3]
	})
	pyramid.YCC = true
	requireOneResult(t, &scope, pyramid, Resize{From: plan.Rect{Size: size}.Area(), To: size})
}

func TestAnyResizeGivesTheSameBytesOnEveryPathAndKeepsAFlatColour(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	side := func() int { return 1 + random.IntN([]int{3, 70, 900}[random.IntN(3)]) }
	for round := range 200 {
		var scope Scope
		size, bands := plan.Size{W: side(), H: side()}, 1+round%4
		x, y := random.Float64()*float64(size.W*(round%2)), random.Float64()*float64(size.H*(round%2))
		r := Resize{From: plan.Area{X: x, Y: y, W: float64(size.W) - x, H: float64(size.H) - y},
			To: plan.Size{W: side(), H: side()}, Kernel: everyKernel[round%5]}

		noise, _ := pyramidOf(t, &scope, size, bands, func(i int) byte { return byte(i * i >> 7 % 2 * 255) })
		requireOneResult(t, &scope, noise, r)

		flat, _ := pyramidOf(t, &scope, size, bands, func(int) byte { return 'z' })
		require.Empty(t, strings.Trim(string(samplesOf(t, scope.Resample(flat, 0, r))), "z"), "%v %+v", size, r)
		scope.Close()
	}
}

func TestKernelsAgreeWithLibvips(t *testing.T) {
	var scope Scope
	defer scope.Close()
	size, random := plan.Size{W: 200, H: 120}, rand.New(rand.NewPCG(2, 2))
	pyramid, pixels := pyramidOf(t, &scope, size, 3, func(int) byte { return byte(60 + random.IntN(120)) })
	for _, kernel := range everyKernel[1:] {
		ours := samplesOf(t, scope.Resample(pyramid, 0,
			Resize{From: plan.Rect{Size: size}.Area(), To: plan.Size{W: 100, H: 60}, Kernel: kernel}))
		theirs := samplesOf(t, scope.Wrap(pixels).Op("cast", Text("format", "float")).Op("reduce", Floats("hshrink", 2),
			Floats("vshrink", 2), Text("kernel", string(kernel))).Rounded())
		assert.InDeltaSlice(t, theirs, ours, 2, kernel)
	}
}
