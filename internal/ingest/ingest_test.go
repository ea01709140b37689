package ingest

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/internal/source/originals"
	"github.com/offprint-dev/offprint/internal/source/remote"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

// markBucket holds logo.png alone, and has an outage when it is asked for outage.png.
type markBucket struct{ storage.Bucket }

func (markBucket) Stat(_ context.Context, key string) (storage.Info, error) {
	switch key {
	case "logo.png":
		return storage.Info{Key: key, Version: "v1"}, nil
	case "outage.png":
		return storage.Info{}, storage.ErrThrottled
	}
	return storage.Info{}, storage.ErrNotFound
}

// offlineService has no database. Its one bucket, "media", holds the derivatives too, under "out/".
func offlineService() *Service {
	settings := config.Defaults()
	settings.SourceBucket = "media"
	return New(settings, Dependencies{
		Originals: originals.NewResolver(map[string]storage.Bucket{"media": markBucket{}}, "media", "media", "out/"),
		Remotes:   remote.NewKeeper(settings.API.Remote, remote.Dependencies{}),
		Parser:    dialect.Parser{Limits: settings.QueryLimits()},
	})
}

func TestABadPresetIsRefusedWithItsCause(t *testing.T) {
	service := offlineService()
	good := client.Preset{Name: "a.b-c_1", Match: "**/*.{jpg,png}", Dialect: "imgix", Query: "w=1&mark=logo.png"}
	require.NoError(t, service.checkPreset(t.Context(), good))
	for _, test := range []struct{ name, match, dialect, query, want string }{
		{name: "", match: "**", query: "w=1", want: "name:"},
		{name: ".a", match: "**", query: "w=1", want: "name:"},
		{name: strings.Repeat("a", 101), match: "**", query: "w=1", want: "name:"},
		{name: "a", match: "", query: "w=1", want: "match:"},
		{name: "a", match: "[a", query: "w=1", want: "match:"},
		{name: "a", match: "a\nb", query: "w=1", want: "match:"},
		{name: "a", match: strings.Repeat("{a,b}", 5), query: "w=1", want: "match:"},
		{name: "a", match: strings.Repeat("a", 1025), query: "w=1", want: "match:"},
		{name: "a", match: "**", query: "", want: "at least one transform"},
		{name: "a", match: "**", query: "w=1\n", want: "one line"},
		{name: "a", match: "**", query: "w=wide", want: "wide"},
		{name: "a", match: "**", dialect: "imgix", query: "w=1&mark=gone.png", want: "gone.png"},
	} {
		err := service.SetPreset(t.Context(), client.Preset{Name: test.name, Match: test.match, Dialect: test.dialect, Query: test.query})
		assert.ErrorContains(t, err, test.want, "%+v", test)
		assert.True(t, isFinal(err), "%+v", test)
	}
}

func TestAPathGetsWhatItsPresetsWant(t *testing.T) {
	presets := []client.Preset{
		{Name: "deep", Match: "photos/**", Query: "w=1;2"},
		{Name: "shallow", Match: "/photos/*.{jpg,png}", Query: "w=3"},
		{Name: "broken", Match: "**/*.gif", Dialect: "imgix", Query: "w=4&mark=gone.png"},
		{Name: "waiting", Match: "later/*", Dialect: "imgix", Query: "w=5&mark=outage.png"},
	}
	service := offlineService()
	for _, test := range []struct {
		path     string
		widths   string
		warnings int
	}{
		{path: "photos/a.jpg", widths: "123"},
		{path: "photos/2020/a.jpg", widths: "12"},
		{path: "photos/a.JPG", widths: "12"},
		{path: "photos2/a.jpg", widths: ""},
		{path: "photos/a.gif", widths: "12", warnings: 1},
	} {
		wanted, err := service.applyPresets(t.Context(), presets, test.path)
		require.NoError(t, err)
		widths := ""
		for _, variant := range wanted.Configs {
			widths += fmt.Sprint(variant.Width)
		}
		assert.Equal(t, test.widths, widths, test.path)
		assert.Len(t, wanted.Warnings, test.warnings, test.path)
	}

	_, err := service.applyPresets(t.Context(), presets, "later/a.jpg")
	assert.True(t, mayPass(err), "an outage must not skip a preset")

	for path, want := range map[string]string{"a.txt": "no preset matches", "a.gif": "the preset broken is skipped"} {
		wanted, err := service.applyPresets(t.Context(), presets, path)
		require.NoError(t, err)
		reason, err := service.reasonToSkip(t.Context(), wanted, "v1")
		require.NoError(t, err)
		assert.Contains(t, reason, want)
	}
}

func TestAnIgnoredEventSaysWhy(t *testing.T) {
	for want, event := range map[string]events.Event{
		"a test event":                  {Useless: "a test event"},
		"Offprint's own derivatives":    {Key: "out/a.webp"},
		`"other" is not the source`:     {Bucket: "other", Key: "out/a.jpg"},
		"must not start or end":         {Key: "folder/"},
		"must not have . or ..":         {Bucket: "media", Key: "a/../b.jpg"},
		"which are reserved":            {Key: "@s3/other/a.jpg"},
		`add "t" to OFFPRINT_SNS_TOPIC`: {Topic: "t", SubscribeURL: "not a URL"},
	} {
		result, err := offlineService().actOnEvent(t.Context(), event)
		require.NoError(t, err, want)
		assert.False(t, result.hasJobs(), want)
		assert.Contains(t, result.reason, want)
		assert.Equal(t, event.Key, result.key)
	}
}

func TestTwoReadingsOfAKeyMakeOneOutcome(t *testing.T) {
	job := outcome{jobs: []jobs.Job{{}}}
	gone := refusedBy(fault.New(fault.SourceNotFound, "gone"))
	invalid := refusedBy(fault.New(fault.InvalidPath, "invalid"))
	unmatched := ignore("unmatched")
	for name, test := range map[string]struct{ first, second, want outcome }{
		"both have a job":      {first: job, second: job, want: outcome{jobs: []jobs.Job{{}, {}}}},
		"the second has a job": {first: unmatched, second: job, want: job},
		"the first exists":     {first: unmatched, second: gone, want: unmatched},
		"the second exists":    {first: invalid, second: unmatched, want: unmatched},
		"neither exists":       {first: gone, second: invalid, want: gone},
	} {
		assert.Equal(t, test.want, combine(test.first, test.second), name)
	}
}

func TestOnlyOutagesAndFullBacklogsAreTriedAgain(t *testing.T) {
	for err, want := range map[error]bool{
		nil:                                     false,
		context.DeadlineExceeded:                true,
		fault.New(fault.BacklogFull, "full"):    true,
		fault.New(fault.Unavailable, "down"):    true,
		fault.New(fault.SourceUnreadable, "no"): false,
	} {
		assert.Equal(t, want, mayPass(err), "%v", err)
	}
}

func TestTheFolderWatchHasKeysOnlyForOriginals(t *testing.T) {
	folder := &watch{Service: offlineService(), root: "/.data/media"}
	for file, want := range map[string]string{
		"/.data/media/a.jpg":          "a.jpg",
		"/.data/media/a b/c.d/e.jpg":  "a b/c.d/e.jpg",
		"/.data/media/outside/a.jpg":  "outside/a.jpg",
		"/.data/media":                "",
		"/.data/media/.a.jpg.partial": "",
		"/.data/media/a/.tmp/b.jpg":   "",
		"/.data/media/out":            "",
		"/.data/media/out/a.webp":     "",
		"/.data/other/a.jpg":          "",
	} {
		assert.Equal(t, want, folder.key(file), file)
	}
}
