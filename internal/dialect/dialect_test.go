package dialect_test

import (
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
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

func TestTheDialectsDependOnNoStore(t *testing.T) {
	listed, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "./...").Output()
	require.NoError(t, err)
	require.Contains(t, string(listed), "dialect/imgix")
	assert.NotRegexp(t, "pgx|minio|nats", string(listed))
}
