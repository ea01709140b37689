package ingest

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAGlobThatMissesFoldersIsNoticed(t *testing.T) {
	for match, better := range map[string]string{
		"photos/": "photos/**", "/photos/": "photos/**", "photos": "photos/**", "photos/2024": "photos/2024/**", "/": "**", "*": "**",
		"*.png": "**/*.png", "*.{jpg,png}": "**/*.{jpg,png}", "**.png": "**/*.png", "photos/**.png": "photos/**/*.png",
		"photos**": "photos*/**", "./photos/**": "photos/**", "photos/**/": "photos/**",
	} {
		assert.Contains(t, PatternWarning(match), fmt.Sprintf("did you mean %q?", better), match)
		assert.Empty(t, PatternWarning(better), "the suggestion for %s", match)
	}
	for match, cause := range map[string]string{
		"s3://bucket/**": "no scheme", "^photos/.*$": "plain characters", "!drafts/**": "plain characters", "a/*.jpg,a/*.png": "braces",
	} {
		assert.Contains(t, PatternWarning(match), cause, match)
	}
	for _, match := range []string{"**", "photos/*", "/photos/**", "logo.png", "{a,b}/**", "{a/**,b/**}", "my photos/**", "a/b c/*.jpg"} {
		assert.Empty(t, PatternWarning(match), match)
	}
}

func TestStoredOriginalsShowWhatAGlobNearlyMatches(t *testing.T) {
	keys := []string{"photos/2024/a.jpg", "photos/2024/B.JPG"}
	assert.Empty(t, nearMisses("photos/**", keys))
	assert.Empty(t, nearMisses("photos/*.gif", keys))
	assert.Equal(t, []string{`match: "**/*.jpg" misses originals such as "photos/2024/B.JPG", since letter case counts`},
		nearMisses("**/*.jpg", keys))
	assert.Equal(t, []string{`match: "photos/*" matches none of the originals, which are in deeper folders; did you mean "photos/**/*"?`},
		nearMisses("photos/*", keys))
}
