package render

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func TestAJPEGHasTheBytesThatLibvipsGives(t *testing.T) {
	for _, config := range []argumentlist.Config{
		{}, {Quality: 1}, {Quality: 89}, {Quality: 90}, {Quality: 95, Subsampling: 420}, {Subsampling: 444}, {Progressive: true},
	} {
		for _, bands := range []int{1, 3} {
			var scope vips.Scope
			pixels, err := scope.NewPixels(plan.Size{W: 75, H: 41}, bands)
			require.NoError(t, err)
			for i := range pixels.Samples() {
				pixels.Samples()[i] = byte(i * i >> 8)
			}
			v := &variant{Config: config, plan: plan.Plan{Format: argumentlist.JPEG, Frames: 1}}
			direct, err := v.encodeJPEG(&scope, pixels)
			require.NoError(t, err)
			saved, err := v.save(&scope, pixels, config)
			require.NoError(t, err)
			assert.True(t, string(saved) == string(direct), "%v in %d bands: %d bytes, not %d", config, bands, len(direct), len(saved))
			scope.Close()
		}
	}
}
