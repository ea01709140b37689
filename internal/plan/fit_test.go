package plan

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestBoundsHoldTheSidesThatWereNotGiven(t *testing.T) {
	for query, want := range map[string]Size{
		"w=600&maxH=300":            {W: 600, H: 300},
		"w=600&maxH=500":            {W: 600, H: 400},
		"w=600&maxH=300&fit=inside": {W: 450, H: 300},
		"w=600&maxH=300&pad=10":     {W: 600, H: 300},
		"w=600&minH=500":            {W: 600, H: 500},
		"w=600&minH=500&maxH=450":   {W: 600, H: 450},
		"h=600&aspect=2&maxW=700":   {W: 700, H: 600},
		"w=600&h=600&maxH=9&maxW=9": {W: 600, H: 600},
		"maxW=900":                  {W: 900, H: 600},
		"maxW=900&maxH=300":         {W: 450, H: 300},
		"maxW=9000":                 {W: 1800, H: 1200},
	} {
		p := planWith(t, query, Source{Stored: Size{W: 1800, H: 1200}}, Findings{})
		assert.Equal(t, want, p.Output, query)
	}
}

func TestAShapeThatIsDroppedWarns(t *testing.T) {
	source := Source{Stored: Size{W: 600, H: 200}}
	for query, advice := range map[string]string{
		"w=900&h=900":             "oversize=shrink",
		"w=100&h=300":             "oversize=shrink",
		"w=900&aspect=1":          "oversize=shrink",
		"w=900&h=900&fit=contain": "oversize=pad",
		"w=900&h=900&fit=fill":    "not stretched",
	} {
		p := planWith(t, query, source, Findings{})
		assert.Equal(t, source.Stored, p.Output, query)
		require.Len(t, p.Warnings, 1, query)
		assert.Contains(t, p.Warnings[0], advice)
		assert.Contains(t, p.Warnings[0], "allowUpscale")
	}
	for _, query := range []string{
		"w=901", "w=900&h=300", "w=200&h=200", "w=900&h=900&fit=inside", "w=900&h=900&allowUpscale", "w=900&h=900&oversize=shrink",
	} {
		assert.Empty(t, planWith(t, query, source, Findings{}).Warnings, query)
	}
}

func TestWhatATrimLeavesCountsAsThePicture(t *testing.T) {
	source := Source{Stored: Size{W: 300, H: 300}}
	whole := Findings{Content: Area{X: 50, Y: 100, W: 200, H: 100}}
	assert.Equal(t, Size{W: 200, H: 100}, planWith(t, "trim&w=250", source, whole).Output)
	assert.Equal(t, Size{W: 100, H: 50}, planWith(t, "trim&wShare=0.5", source, whole).Output)

	// Rounded to the vector's own pixels, this would be 10x5.
	fractions := Findings{Content: Area{X: 1.5, Y: 2, W: 10.4, H: 4.6}}
	p := planWith(t, "trim&w=1040&allowUpscale", source, fractions)
	assert.Equal(t, Size{W: 1040, H: 460}, p.Output)
	from, _ := p.Sampling()
	assert.InDeltaSlice(t, []float64{1.5, 2, 10.4, 4.6}, []float64{from.X, from.Y, from.W, from.H}, 1e-9)
}
