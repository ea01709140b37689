package vips

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/plan"
)

// shrunkLine draws a line of values across a grey picture, or down it, and returns that line after a resize.
func shrunkLine(t *testing.T, length, to int, down bool, value func(at int) float64) []byte {
	var scope Scope
	defer scope.Close()
	thickness := 2 * (length/to + 1)
	size, small := plan.Size{W: length, H: thickness}, plan.Size{W: to, H: 1}
	place := func(i int) int { return i % length }
	if down {
		size, small = plan.Size{W: thickness, H: length}, plan.Size{W: 1, H: to}
		place = func(i int) int { return i / thickness }
	}
	pyramid, _ := pyramidOf(t, &scope, size, 1, func(i int) byte { return byte(math.Round(value(place(i)))) })
	return slices.Clone(samplesOf(t, scope.Resample(pyramid, 0, Resize{From: plan.Rect{Size: size}.Area(), To: small})))
}

func stripes(period, amplitude float64) func(int) float64 {
	return func(at int) float64 { return 127.5 + amplitude*math.Cos(2*math.Pi*(float64(at)+0.5)/period) }
}

func swing(line []byte) int {
	inner := line[4 : len(line)-4]
	return int(slices.Max(inner)) - int(slices.Min(inner))
}

func TestStripesTooFineForTheOutputLeaveNoMoire(t *testing.T) {
	const length = 2400
	for _, to := range []int{800, 750, 600, 400, 390, 260, 200, 100} {
		reduction := float64(length) / float64(to)
		for period := 2.0; period < 1.35*reduction; period *= 1.06 {
			for _, down := range []bool{false, true} {
				line := shrunkLine(t, length, to, down, stripes(period, 127))
				assert.LessOrEqual(t, swing(line), 10, "to %d, period %.2f, down %v", to, period, down)
			}
		}
	}
}

func TestStripesThatTheOutputCanShowKeepTheirContrast(t *testing.T) {
	const length, amplitude = 2400, 100
	for _, to := range []int{800, 610, 400, 310, 200, 110} {
		for _, outputPixels := range []float64{3.3, 4.3, 7.3} {
			line := shrunkLine(t, length, to, false, stripes(outputPixels*length/float64(to), amplitude))
			assert.InDelta(t, 2*amplitude, swing(line), 12, "to %d, a period of %v pixels", to, outputPixels)
		}
	}
}

func TestTheLastColumnOrRowWeighsAsMuchWhateverTheSize(t *testing.T) {
	for _, length := range []int{1024, 1025, 1026, 1027, 1033, 1041, 2049, 2051} {
		for _, to := range []int{length / 4, length / 13, length / 32} {
			for _, down := range []bool{false, true} {
				line := shrunkLine(t, length, to, down, func(at int) float64 {
					if at == length-1 {
						return 255
					}
					return 55
				})
				fair := 200 * float64(to) / float64(length)
				assert.InDelta(t, 55+fair, line[to-1], 0.5*fair+1, "%d to %d, down %v", length, to, down)
			}
		}
	}
}

func TestLevelsThatOnlyStreamThroughGiveTheSameBytes(t *testing.T) {
	for bands := 1; bands <= 4; bands++ {
		var scope Scope
		size := plan.Size{W: 2046 + bands, H: 200 + bands}
		whole, pixels := pyramidOf(t, &scope, size, bands, func(i int) byte { return byte(i * i >> 9) })
		resize := Resize{From: plan.Rect{Size: size}.Area(), To: plan.Size{W: 150, H: 15}}
		streamed, err := scope.NewPyramid(whole.Serving([]Resize{resize}))
		assert.NoError(t, err)
		assert.NoError(t, streamed.Fill(scope.Wrap(pixels)))
		assert.Less(t, streamed.Bytes(), whole.Bytes()/4)
		assert.Equal(t, samplesOf(t, scope.Resample(whole, 0, resize)), samplesOf(t, scope.Resample(streamed, 0, resize)))
		scope.Close()
	}
}
