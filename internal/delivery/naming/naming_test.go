package naming_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
)

var hash = strings.Repeat("0123456789abcdef", 4)

// Pages link to these names, so their spelling never changes.
func TestSpelling(t *testing.T) {
	config := argumentlist.Config{Width: 400, Blur: 1.5, Flip: true, Rotate: argumentlist.Some(-90), Format: argumentlist.WebP}
	assert.Equal(t, "/my%20photos/a.b.jpg.pagespeed.ic-w_400-rotate_~2D90-flip-blur_1_5-format_webp.0123456789abcdef01234567.webp",
		naming.New("my photos/a.b.jpg", config, hash, argumentlist.WebP).String())
	assert.Equal(t, "/a.pagespeed.ic.0123456789abcdef01234567.png", naming.New("a", argumentlist.Config{}, hash, argumentlist.PNG).String())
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
