package naming_test

import (
	"flag"
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still name another
	os.Exit(m.Run())
}

var hash = strings.Repeat("0123456789abcdef", 4)

// Pages link to these names, so their spelling never changes.
func TestSpelling(t *testing.T) {
	config := argumentlist.Config{Width: 400, Blur: 1.5, Flip: true, Rotate: argumentlist.Some(-90), Format: argumentlist.WebP}
	assert.Equal(t, "/my%20photos/a.b.jpg.pagespeed.ic-w_400-rotate_~2D90-flip-blur_1_5-format_webp.0123456789abcdef01234567.webp",
		naming.New("my photos/a.b.jpg", config, hash, argumentlist.WebP).String())
	assert.Equal(t, "/a.pagespeed.ic.0123456789abcdef01234567.png", naming.New("a", argumentlist.Config{}, hash, argumentlist.PNG).String())
}

func TestNamesAreReadableAndTheirEscapedFormsStillWork(t *testing.T) {
	for _, c := range []struct {
		config            argumentlist.Config
		readable, escaped string
	}{
		{argumentlist.Config{Aspect: 16.0 / 9}, "aspect_16x9", "aspect_1_7777777777777777"},
		{argumentlist.Config{Aspect: 1.91}, "aspect_1_91", "aspect_1_91"},
		{argumentlist.Config{Region: "0,10,200,100"}, "region_0x10x200x100", "region_0~2C10~2C200~2C100"},
		{argumentlist.Config{Region: "pct:0,0,2.5,9"}, "region_pct0x0x2_5x9", "region_pct~3A0~2C0~2C2_5~2C9"},
		{argumentlist.Config{Region: "edges:1,1,-1,0"}, "region_edges1x1xminus1x0", "region_edges~3A1~2C1~2C~2D1~2C0"},
		{argumentlist.Config{Radius: argumentlist.Ellipse}, "radius_max", "radius_max"},
		{argumentlist.Config{Mark: "x.png"}, "mark_x_png-markPad_0", "mark_x_png"},
	} {
		name := naming.New("a", c.config, hash, argumentlist.PNG)
		assert.Equal(t, "/a.pagespeed.ic-"+c.readable+"."+hash[:24]+".png", name.String())
		for _, options := range []string{c.readable, c.escaped} {
			parsed, _, err := naming.Parse("a.pagespeed.ic-" + options + "." + hash[:24] + ".png")
			require.NoError(t, err, options)
			assert.Equal(t, name, parsed)
		}
	}
}

func TestEveryVariantHasANameThatRebuildsIt(t *testing.T) {
	text := func(t *rapid.T) string {
		return url.QueryEscape("x" + rapid.StringMatching(`[^\x00]{0,20}`).Draw(t, "text"))
	}
	number := func(t *rapid.T) int { return rapid.IntRange(1, 100).Draw(t, "number") }
	rapid.Check(t, func(t *rapid.T) {
		fields := []string{
			fmt.Sprintf("aspect=%d:%d.%d", number(t), number(t), number(t)),
			fmt.Sprintf("region=%s%d,%d,%d,%d", rapid.SampledFrom([]string{"", "pct:", "edges:-"}).Draw(t, "form"), number(t), 0, 9, 9),
			fmt.Sprintf("radius=%d,0,%d,1", number(t), number(t)),
			fmt.Sprintf("exposure=-0.%d", number(t)),
			fmt.Sprintf("trim=%d", number(t)),
			"text=" + text(t), "mark=" + text(t), "blend=" + text(t), "textPad=0", "duotone=003,fe0", "position=face", "quality=auto:80.5",
		}
		query := strings.Join(rapid.Permutation(fields).Draw(t, "fields")[:rapid.IntRange(1, len(fields)).Draw(t, "count")], "&")
		set, err := argumentlist.Parse(query, argumentlist.Limits{})
		require.NoError(t, err)
		name := naming.New("d.x/a.jpg", set.Configs[0], hash, argumentlist.PNG)
		require.Regexp(t, `^[\w./~-]+$`, name.String())
		parsed, isName, err := naming.Parse(name.String()[1:])
		require.NoError(t, err)
		require.True(t, isName)
		require.Equal(t, name, parsed)
	})
}

func TestOnlyTheWholeHashAndTheRealFormatMatch(t *testing.T) {
	name := naming.New("a", argumentlist.Config{}, hash, argumentlist.PNG)
	assert.True(t, name.Matches(hash, argumentlist.PNG))
	assert.False(t, name.Matches(hash, argumentlist.JPEG))
	name.Hash = name.Hash[:8]
	assert.False(t, name.Matches(hash, argumentlist.PNG))
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"a.jpg", "a.pagespeed.ic.h.png", "d.x/a.b.pagespeed.ic-w_4-blur_1_5.h.webp", "a.pagespeed.ic-text_a~2Db~20~C3~A9_.h.jpg",
		"a.pagespeed.ic-w_~.h.jpg", "a.pagespeed.ic.h.png.pagespeed.ic-flip.h.png", "a.pagespeed.ic/x.h.png", "....",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, path string) {
		name, isName, err := naming.Parse(strings.TrimLeft(path, "/"))
		if !isName || err != nil {
			return
		}
		name = naming.New(name.Source, name.Config, hash, argumentlist.PNG)
		decoded, err := url.PathUnescape(name.String()[1:])
		require.NoError(t, err)
		again, _, err := naming.Parse(decoded)
		require.NoError(t, err)
		assert.Equal(t, name, again)
	})
}

func TestDomainSets(t *testing.T) {
	domains, err := naming.ParseDomains([]string{"http://static%d.example.com www.example.com", "cdn.example.org example.org"}, 3)
	require.NoError(t, err)
	shards := map[string]bool{}
	for i := range 50 {
		base := domains.Base("WWW.example.com", fmt.Sprint(i))
		assert.Equal(t, base, domains.Base("static2.example.com", fmt.Sprint(i)))
		shards[base] = true
	}
	assert.Equal(t, map[string]bool{
		"http://static1.example.com": true,
		"http://static2.example.com": true,
		"http://static3.example.com": true,
	}, shards)
	assert.Equal(t, "https://cdn.example.org", domains.Base("example.org", "a"))
	assert.Empty(t, domains.Base("other.example.com", "a"))

	_, err = naming.ParseDomains([]string{"a.example c.example", "b.example c.example"}, 1)
	assert.ErrorContains(t, err, "c.example is in two sets")
}
