package render

import (
	"image"
	"image/color"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

var testLimits = Limits{SourcePixels: 300e6, Output: plan.Limits{Side: 20000, Pixels: 100e6}}

func write(t testing.TB, content []byte) string {
	// The name lies, and has what libvips would take for options.
	file := filepath.Join(t.TempDir(), "a[shrink=2].JPG")
	require.NoError(t, os.WriteFile(file, content, 0o600))
	return file
}

// renderAll takes queries as Config.Query prints them, dialect fields included.
func renderAll(t testing.TB, input Input, queries ...string) (outputs [][]byte, err error) {
	t.Helper()
	configs := make([]argumentlist.Config, len(queries))
	for i, query := range queries {
		configs[i], err = argumentlist.ParseConfig(query)
		require.NoError(t, err)
	}
	input.Page, input.Limits = configs[0].Page, testLimits
	source, err := Open(input)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	if err := source.Decode(configs); err != nil {
		return nil, err
	}
	for _, config := range configs {
		output, err := source.Render(config)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, output.Data)
	}
	return outputs, nil
}

func render(t testing.TB, file []byte, query string) result {
	t.Helper()
	outputs, err := renderAll(t, Input{File: write(t, file)}, query)
	require.NoError(t, err)
	return decode(t, outputs[0])
}

func refusal(t testing.TB, file []byte, query string) *fault.Error {
	t.Helper()
	_, err := renderAll(t, Input{File: write(t, file)}, query)
	require.NotNil(t, fault.As(err), "want a fault, got %v", err)
	return fault.As(err)
}

// A result is an output as libvips reads it, with no colour management and no rotation. Its frames are stacked.
type result struct {
	*image.NRGBA
	data   []byte
	format string
	header vips.Image
}

func decode(t testing.TB, data []byte) result {
	t.Helper()
	scope := &vips.Scope{}
	t.Cleanup(scope.Close)
	r := result{data: data, format: sniff.Format(data)}
	args := []vips.Arg{vips.Blob("buffer", data)}
	if newLoader(r.format).animated {
		args = append(args, vips.Int("n", -1))
	}
	r.header = scope.Call(newLoader(r.format).name+"_buffer", args...)
	pixels, err := r.header.To("srgb").Pixels()
	require.NoError(t, err)
	r.NRGBA = toNRGBA(pixels)
	return r
}

func (r result) size() [2]int {
	return [2]int{r.Rect.Dx(), r.header.IntField("page-height", r.Rect.Dy())}
}

func assertColor(t testing.TB, want, got color.NRGBA, tolerance float64) {
	t.Helper()
	assert.InDeltaSlice(t, []uint8{want.R, want.G, want.B, want.A}, []uint8{got.R, got.G, got.B, got.A}, tolerance,
		"want %v, got %v", want, got)
}

// assertQuadrants looks at the middle of each quarter, row by row.
func (r result) assertQuadrants(t testing.TB, tolerance float64, want ...color.NRGBA) {
	t.Helper()
	for i, fill := range want {
		assertColor(t, fill, r.NRGBAAt(r.size()[0]*(1+i%2*2)/4, r.size()[1]*(1+i/2*2)/4), tolerance)
	}
}
