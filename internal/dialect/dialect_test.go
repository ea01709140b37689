package dialect_test

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/plan"
)

var (
	limits = plan.Limits{Side: 16384, Pixels: 1e8}
	parser = dialect.NewParser(argumentlist.DefaultLimits(), limits, 512)
	photo  = dialect.Source{Size: plan.Size{W: 1301, H: 877}, Format: "jpg", Frames: 1}
)

func TestRulesKeepTheirStoredSpelling(t *testing.T) {
	for stored, job := range map[string][2]string{
		"auto true true":                                    {"imgix", "/a.jpg?auto=format"},
		"iiif 3 512 16384 100000000 pyramid":                {"iiif", "/a.jpg/pyramid.webp"},
		"iiif 2 512 16384 100000000 full/90,/0/default.jpg": {"iiif", "/a.jpg/full/90,/0/default.jpg"},
	} {
		request, err := parser.URL(job[0], job[1])
		require.NoError(t, err)
		assert.Equal(t, stored, request.Deferred[0].Rule.String())
		parsed, err := dialect.ParseRule(stored)
		require.NoError(t, err)
		assert.Equal(t, request.Deferred[0].Rule, parsed)
	}
	for _, unknown := range []string{"", "auto maybe", "iiif 4 512 1 1 pyramid", "faces 3"} {
		_, err := dialect.ParseRule(unknown)
		assert.ErrorContains(t, err, "too old", unknown)
	}
}

func TestAnIIIFJobIsReadInTheVersionOfItsRoute(t *testing.T) {
	for target, enlarges := range map[string]bool{
		"/iiif/3/a.jpg/full/2000,/0/default.jpg":  false,
		"/iiif/3/a.jpg/full/^2000,/0/default.jpg": true,
		"/iiif/2/a.jpg/full/2000,/0/default.jpg":  true,
		"/a.jpg/full/2000,/0/default.jpg":         true,
	} {
		request, err := parser.URL("iiif", target)
		require.NoError(t, err)
		assert.Empty(t, request.Warnings)
		_, err = request.AllConfigs(photo)
		assert.Equal(t, enlarges, err == nil, "%s: %v", target, err)
	}

	request, err := parser.URL("iiif", "/iiif/2/a.jpg/full/^2000,/0/default.jpg")
	require.NoError(t, err)
	assert.Equal(t, []string{"the request is not IIIF 2, so it is read as IIIF 3"}, request.Warnings)
}

func TestEqualPicturesHaveOneKeyInEveryDialect(t *testing.T) {
	for native, other := range map[string][2]string{
		"w=50&dpr=2&q=75&allowUpscale":                       {"imgix", "?w=100"},
		"q=75&mark=/logo.png&markAlpha=100":                  {"imgix", "?mark=logo.png"},
		"q=75&mark=https://a.example/b&markPad=0":            {"imgix", "?mark=https://a.example/b&mark-pad=0"},
		"q=75&text=Hi&textAlign=center":                      {"imgix", "?txt=Hi&txt-align=middle,center"},
		"q=75&blendColor=f00&blendMode=overlay":              {"imgix", "?blend=f00"},
		"q=75&w=9&h=8&oversize=shrink&focusX=0.2&zoom=1":     {"imgix", "?w=9&h=8&fit=min&crop=focalpoint&fp-x=0.2"},
		"q=75&w=9&h=8&contain&fill=blur&allowUpscale":        {"imgix", "?w=9&h=8&fit=fill&fill=blur"},
		"q=75&aspect=1&position=face&allowUpscale":           {"imgix", "?ar=1:1&fit=crop&crop=faces,edges"},
		"png&palette&trim&radius=9&border=2&borderColor=000": {"imgix", "?fm=png8&trim=auto&mask=corners&corner-radius=9&border=2,black"},
		"region=1,2,3,4&subsampling=444":                     {"riapi", "?crop=1,2,4,6&subsampling=444"},
		"region=pct:10,30,80,30":                             {"riapi", "?crop=10,30,90,60&cropxunits=100&cropyunits=100"},
		"w=9&h=8&dpr=2&oversize=clamp":                       {"riapi", "?w=9&h=8&zoom=2&mode=crop"},
		"region=0,0,512,512&w=256&h=256&fill&mirror&jpg":     {"iiif", "/0,0,512,512/256,/!0/default.jpg"},
	} {
		want, err := parser.URL("", "/a.jpg?"+native)
		require.NoError(t, err, native)
		request, err := parser.URL(other[0], "/a.jpg"+other[1])
		require.NoError(t, err, other)
		got, err := request.AllConfigs(photo)
		require.NoError(t, err, other)
		assert.Equal(t, want.Configs, got, native)
	}
}

func TestANativeOverlayIsCheckedAsASourceIs(t *testing.T) {
	for _, query := range []string{"mark=a/../b", "blend=@s3/secrets/a", "mark=@remote/http://a.example/b", "mark=a%0Ab"} {
		_, err := parser.Query("", query)
		assert.True(t, fault.Is(err, fault.InvalidPath), "%s: %v", query, err)
	}
}

func TestDensitiesSurviveAMergeOnlyWithTheirLike(t *testing.T) {
	for other, want := range map[string]int{"": 100, "w=100&dpr=3&webp": 100, "w=400;800": 0} {
		var merged dialect.Request
		for _, query := range []string{"w=100&dpr=1;2", other} {
			request, err := parser.Query("", query)
			require.NoError(t, err)
			merged.Merge(request)
		}
		assert.Equal(t, want, merged.SideAt1x, other)
	}
}

func TestTheDialectsDependOnNoStore(t *testing.T) {
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "./...").Output()
	require.NoError(t, err)
	require.Contains(t, string(listed), "dialect/imgix")
	assert.NotRegexp(t, "pgx|minio|nats", string(listed))
}
