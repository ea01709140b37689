package plan

import (
	"flag"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

var limits = Limits{Side: 16384, Pixels: 100e6}

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	os.Exit(m.Run())
}

func planOf(t *testing.T, query string, source Source) (Plan, error) {
	t.Helper()
	config, err := argumentlist.ParseConfig(query)
	require.NoError(t, err)
	return New(config, source, limits)
}

func TestOutputSize(t *testing.T) {
	photo := Size{1800, 1200}
	for _, c := range []struct {
		source Size
		query  string
		want   Size
	}{
		{photo, "", photo},
		{photo, "w=200", Size{200, 133}},
		{photo, "w=200&fit=contain", Size{200, 133}},
		{photo, "w=120&h=160", Size{120, 160}},
		{photo, "w=120&h=160&fit=inside", Size{120, 80}},
		{photo, "w=120&h=5000&fit=inside", Size{120, 80}},
		{photo, "w=120&h=160&fit=outside", Size{240, 160}},
		{photo, "w=100&h=1300", photo},
		{photo, "aspect=1", Size{1200, 1200}},
		{photo, "aspect=3", Size{1800, 600}},
		{photo, "h=90&aspect=16:9", Size{160, 90}},
		{photo, "w=200&rotate=90", Size{200, 300}},
		{photo, "w=200&rotate=30", Size{240, 215}},
		{photo, "w=90&turn=90", Size{60, 90}},
		{photo, "wShare=0.1", Size{180, 120}},
		{photo, "w=300&h=300&fit=contain&pad=10", Size{300, 300}},
		{photo, "w=320&pad=10", Size{320, 220}},
		{photo, "w=3000&h=3000&oversize=shrink", Size{1200, 1200}},
		{photo, "w=3000&h=3000&fit=contain&oversize=pad", Size{3000, 3000}},
		{photo, "w=900&h=3000&oversize=clamp", Size{900, 1200}},
		{photo, "w=3000&h=3000&fit=contain&oversize=clamp", photo},
		{photo, "region=1700,1100,500,500", Size{100, 100}},
		{photo, "region=square&w=80", Size{80, 80}},
		{Size{165, 220}, "w=300&allowUpscale", Size{300, 400}},
		{Size{900, 1}, "w=100", Size{100, 1}},
		{Size{6, 5}, "w=3", Size{3, 3}},
	} {
		p, err := planOf(t, c.query, Source{Stored: c.source})
		require.NoError(t, err, c.query)
		assert.Equal(t, c.want, p.Output, c.query)
	}
}

func TestRefusals(t *testing.T) {
	for query, want := range map[string]fault.Code{
		"region=900,0,5,5":                      fault.EmptyRegion,
		"region=pct:0,0,0.001,50":               fault.EmptyRegion,
		"format=png":                            fault.OutputTooLarge,
		"h=16384&format=webp":                   fault.OutputTooLarge,
		"w=16000&h=16000&allowUpscale&fit=fill": fault.OutputTooLarge,
	} {
		_, err := planOf(t, query, Source{Stored: Size{800, 19000}})
		assert.True(t, fault.Is(err, want), "%s: %v", query, err)
	}
}

func TestEveryPlanStaysInsideItsPictures(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.IntRange(1, 3000)
		source := Source{Stored: Size{length.Draw(t, "W"), length.Draw(t, "H")}, Orientation: rapid.IntRange(0, 9).Draw(t, "tag")}
		p, err := New(argumentlist.Config{
			Width: rapid.IntRange(0, 3000).Draw(t, "w"), Height: rapid.IntRange(0, 3000).Draw(t, "h"),
			Fit:          rapid.SampledFrom([]argumentlist.Fit{"", "contain", "fill", "inside", "outside"}).Draw(t, "fit"),
			Oversize:     rapid.SampledFrom([]argumentlist.Oversize{"", "shrink", "pad", "clamp"}).Draw(t, "oversize"),
			Position:     rapid.SampledFrom([]argumentlist.Position{"", "northwest", "southeast", "entropy"}).Draw(t, "position"),
			AllowUpscale: rapid.Bool().Draw(t, "up"), Pad: rapid.IntRange(0, 40).Draw(t, "pad"),
			Rotate: argumentlist.Some(90 * rapid.IntRange(-4, 4).Draw(t, "quarters")),
		}, source, limits)
		if err != nil {
			require.True(t, fault.Is(err, fault.OutputTooLarge))
			return
		}
		within := func(r Rect, s Size) bool {
			return r.X >= 0 && r.Y >= 0 && r.W > 0 && r.H > 0 && r.X+r.W <= s.W && r.Y+r.H <= s.H
		}
		require.True(t, within(p.Window, p.Scaled) && within(p.Placed, p.Canvas), "%+v", p)
		from, _ := p.Sampling()
		const slack = 1e-6
		require.True(t, from.X > -slack && from.Y > -slack, "%+v", from)
		require.True(t, from.X+from.W < float64(source.Stored.W)+slack && from.Y+from.H < float64(source.Stored.H)+slack, "%+v", from)
	})
}
