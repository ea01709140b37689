package plan

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offprint-dev/offprint/argumentlist"
)

func face(x, y, side int) Rect { return Rect{X: x, Y: y, Size: Size{W: side, H: side}} }

func planWith(t *testing.T, query string, source Source, found Findings) Plan {
	t.Helper()
	config, err := argumentlist.ParseConfig(query)
	require.NoError(t, err)
	p, err := NewWith(config, source, found, limits)
	require.NoError(t, err)
	return p
}

// shown returns the part of the stored picture that a variant shows.
func shown(t *testing.T, query string, stored Size, faces ...Rect) Rect {
	t.Helper()
	from, _ := planWith(t, query, Source{Stored: stored}, Findings{Faces: faces}).Sampling()
	return from.Rounded()
}

func TestWhatAFaceCropShows(t *testing.T) {
	wide, tall := Size{W: 2000, H: 500}, Size{W: 500, H: 2000}
	for name, c := range map[string]struct {
		stored Size
		query  string
		faces  []Rect
		want   Rect
	}{
		"one face is centred":        {wide, "aspect=1", []Rect{face(1400, 200, 100)}, face(1200, 0, 500)},
		"the picture's edge":         {wide, "aspect=1", []Rect{face(10, 200, 100)}, face(0, 0, 500)},
		"a group that just fits":     {wide, "aspect=1", []Rect{face(900, 200, 50), face(1250, 100, 150)}, face(900, 0, 500)},
		"the largest of two":         {wide, "aspect=1", []Rect{face(300, 200, 80), face(1400, 200, 100)}, face(1200, 0, 500)},
		"two beat a larger third":    {wide, "aspect=1", []Rect{face(30, 9, 80), face(350, 9, 80), face(900, 9, 99)}, face(0, 0, 500)},
		"a small face sits high":     {tall, "aspect=1", []Rect{face(200, 1000, 100)}, face(0, 840, 500)},
		"a large face gets headroom": {tall, "aspect=1", []Rect{face(100, 1000, 240)}, face(0, 820, 500)},
		"the face before its room":   {tall, "aspect=1", []Rect{face(20, 1000, 440)}, face(0, 950, 500)},
		"the eyes of a huge face":    {tall, "aspect=5", []Rect{face(0, 1000, 500)}, Rect{Y: 1100, Size: Size{W: 500, H: 100}}},
		"faces win over a focus":     {wide, "aspect=1&focusX=0", []Rect{face(1400, 200, 100)}, face(1200, 0, 500)},
		"a zoom closes in on them":   {wide, "aspect=1&zoom=2", []Rect{face(1400, 200, 100)}, face(1325, 125, 250)},
		"faces outside the region":   {wide, "aspect=1&region=0,0,600,500", []Rect{face(9, 9, 80), face(900, 9, 99)}, face(0, 0, 500)},
		"a turn and a mirror":        {wide, "aspect=1&rotate=90&flop", []Rect{face(1400, 200, 100)}, face(1160, 0, 500)},
		"faceIndex":                  {wide, "aspect=1&faceIndex=1", []Rect{face(300, 200, 80), face(1400, 9, 100)}, face(90, 0, 500)},
		"facePad":                    {wide, "w=90&h=90&facePad=2", []Rect{face(1400, 200, 100)}, face(1350, 150, 200)},
		"facePad at an edge":         {wide, "w=90&h=90&facePad=3", []Rect{face(0, 0, 100)}, face(0, 0, 300)},
		"facePad beyond the picture": {wide, "w=90&h=90&facePad=9", []Rect{face(1400, 200, 100)}, face(1200, 0, 500)},
		"facePad on a group":         {wide, "w=90&h=90&facePad=1", []Rect{face(300, 200, 100), face(600, 200, 100)}, face(300, 50, 400)},
		"facePad on faces far apart": {wide, "w=90&h=90&facePad=1", []Rect{face(300, 9, 80), face(1400, 9, 100)}, face(1400, 9, 100)},
		"no face, and a fallback":    {wide, "aspect=1&faceFallback=east", nil, face(1500, 0, 500)},
		"no face, and a focus":       {wide, "aspect=1&faceFallback=center&focusX=0&facePad=2", nil, face(0, 0, 500)},
	} {
		assert.Equal(t, c.want, shown(t, c.query+"&position=face", c.stored, c.faces...), name)
	}
}

func TestWithoutAFaceAttentionDecides(t *testing.T) {
	p := planWith(t, "w=100&h=100&position=face", Source{Stored: Size{W: 900, H: 300}}, Findings{})
	assert.Equal(t, argumentlist.Attention, p.Position)
	assert.True(t, p.Survey)
	assert.Empty(t, p.Warnings)
}

func TestAFaceIndexBeyondTheLastWarns(t *testing.T) {
	found := Findings{Faces: []Rect{face(9, 9, 90)}}
	p := planWith(t, "w=100&h=100&position=face&faceIndex=2", Source{Stored: Size{W: 900, H: 300}}, found)
	require.Len(t, p.Warnings, 1)
	assert.Contains(t, p.Warnings[0], "no face 2")
}

func TestAllSizesAgreeOnAGroupThatBarelyFits(t *testing.T) {
	// The view is 1777.8 pixels wide, and rounding the sides of a small variant makes that more, or less.
	for _, width := range []int{90, 100, 101, 333, 1200} {
		query := fmt.Sprintf("w=%d&aspect=16:9&position=face", width)
		both := shown(t, query, Size{W: 5000, H: 1000}, face(1000, 400, 100), face(2657, 400, 120))
		assert.InDelta(t, 1000, both.X, 25, query)
		one := shown(t, query, Size{W: 5000, H: 1000}, face(1000, 400, 100), face(2658, 400, 120))
		assert.InDelta(t, 1829, one.X, 25, query)
	}
}

func TestAFaceThatFitsIsAlwaysShown(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.IntRange(200, 3000)
		source := Source{Stored: Size{W: length.Draw(t, "W"), H: length.Draw(t, "H")}, Orientation: rapid.IntRange(1, 8).Draw(t, "tag")}
		toUpright := FromEXIF(source.Orientation)
		upright := toUpright.Apply(source.Stored)
		box := face(rapid.IntRange(0, upright.W-60).Draw(t, "x"), rapid.IntRange(0, upright.H-60).Draw(t, "y"), 60)
		config := argumentlist.Config{
			Width:    rapid.IntRange(100, 200).Draw(t, "w"),
			Height:   rapid.IntRange(100, 200).Draw(t, "h"),
			Position: argumentlist.Face,
			FacePad:  rapid.SampledFrom([]float64{0, 1, 2.5, 50}).Draw(t, "pad"),
			Rotate:   argumentlist.Some(90 * rapid.IntRange(0, 3).Draw(t, "quarters")),
			Flop:     rapid.Bool().Draw(t, "flop"),
		}
		p, err := NewWith(config, source, Findings{Faces: []Rect{box}}, limits)
		require.NoError(t, err)
		require.Equal(t, Size{W: config.Width, H: config.Height}, p.Output)

		from, to := p.Sampling()
		const rounding = 1e-6
		require.True(t, from.X > -rounding && from.right() < float64(source.Stored.W)+rounding, "%+v", from)
		require.True(t, from.Y > -rounding && from.bottom() < float64(source.Stored.H)+rounding, "%+v", from)
		pixel := from.W / float64(to.W)
		stored := toUpright.Undo(box.Area(), upright)
		require.True(t, from.holds(stored.X+pixel, stored.Y+pixel), "%+v lacks %+v", from, stored)
		require.True(t, from.holds(stored.right()-pixel, stored.bottom()-pixel), "%+v lacks %+v", from, stored)
	})
}
