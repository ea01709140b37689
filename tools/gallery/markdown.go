package main

import (
	"fmt"
	"slices"
	"strings"
)

// The command owns what lies between these two lines of the manual.
const (
	begin = "<!-- gallery -->\n"
	end   = "<!-- end of gallery -->\n"
)

const introduction = "`go run ./tools/gallery` makes these. The portrait of Grace Hopper is the United States Navy's, in the public domain."

// withGallery returns the page with its gallery brought up to date. A page without one gets it at its end.
func withGallery(page string) string {
	before, rest, found := strings.Cut(page, begin)
	if !found {
		before += "\n## Gallery\n\n"
	}
	_, after, _ := strings.Cut(rest, end)
	return before + begin + table() + end + after
}

func table() string {
	const columns = 3
	var text strings.Builder
	text.WriteString(introduction + "\n\n")
	text.WriteString(strings.Repeat("| ", columns) + "|\n")
	text.WriteString(strings.Repeat("|---", columns) + "|\n")
	for row := range slices.Chunk(examples, columns) {
		for _, example := range row {
			fmt.Fprintf(&text, "| ![%s](gallery/%s)<br>%s ", example.name, example.file(), caption(example))
		}
		text.WriteString("|\n")
	}
	return text.String() + "\n"
}

// caption sets each keyword apart, so that a long query wraps.
func caption(example example) string {
	keywords := "`" + strings.ReplaceAll(example.query, "&", "` `") + "`"
	if example.original == scene {
		return keywords
	}
	return example.original + ": " + keywords
}
