package search_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/search"
)

// curve is an encoder whose file has as many bytes as its quality, and whose picture has that width.
type curve func(quality int) float64

func (curve) Settings() []codec.Setting {
	return codec.Interpolate([]codec.Setting{
		{Quality: 1, ExpectedScore: 20},
		{Quality: 50, ExpectedScore: 70},
		{Quality: 100, ExpectedScore: 95},
	})
}

func (curve) Encode(quality int) (codec.Trial, error) {
	return codec.Trial{Data: make([]byte, quality), Decoded: codec.Picture{Width: quality}}, nil
}

func (curve) Close() {}

func (c curve) search(t *testing.T, target float64) search.Result {
	score := func(decoded codec.Picture) (float64, error) { return c(decoded.Width), nil }
	result, err := search.Search{Encoder: c, Score: score, Target: target, MaxTries: 7}.Run()
	require.NoError(t, err)
	assert.Len(t, result.Data, result.Quality)
	assert.Equal(t, c(result.Quality), result.Score)
	return result
}

func TestResultsLandNearTheTargetInFewEncodes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const searches = 500
	encodes := 0
	for range searches {
		worst, decay, wobble := 60+60*random.Float64(), 32+10*random.Float64(), random.Float64()
		picture := curve(func(quality int) float64 {
			return 100 - worst*math.Exp(-float64(quality)/decay) + 0.3*math.Sin(float64(quality)*9*wobble)
		})
		target := 55 + 30*random.Float64()
		result := picture.search(t, target)
		require.GreaterOrEqual(t, result.Score, target-search.MostBelow)
		require.LessOrEqual(t, result.Score, target+search.MostAbove)
		encodes += result.Encodes
	}
	assert.Less(t, float64(encodes)/searches, 3.0)
}

func TestATargetOutOfReachGivesTheBestTry(t *testing.T) {
	ceiling := curve(func(quality int) float64 { return 60 + float64(quality)/10 })
	assert.Equal(t, 100, ceiling.search(t, 90).Quality)
	assert.Equal(t, 1, ceiling.search(t, 30).Quality)

	flat := curve(func(int) float64 { return 100 })
	assert.Equal(t, 1, flat.search(t, 75).Quality)

	cliff := curve(func(quality int) float64 { return 50 + 40*float64(min(quality/60, 1)) })
	assert.Equal(t, 90.0, cliff.search(t, 75).Score, "too good is better than too bad")
}

func TestASampleIsBoundedAndComesFromAllOver(t *testing.T) {
	for _, size := range [][2]int{{3000, 3000}, {1, 9000}, {9000, 3}, {300, 40000}, {10, 10}} {
		picture := codec.Picture{Width: size[0], Height: size[1], Bands: 1, Samples: make([]byte, size[0]*size[1])}
		for i := range picture.Samples {
			picture.Samples[i] = byte(i * 200 / len(picture.Samples))
		}
		sample := search.Sample(picture, 1024)
		assert.LessOrEqual(t, max(sample.Width, sample.Height), 1024, size)
		require.Len(t, sample.Samples, sample.Width*sample.Height)
		assert.Less(t, sample.Samples[0], byte(40), size)
		assert.Greater(t, sample.Samples[len(sample.Samples)-1], byte(160), size)
	}
}
