package argumentlist

import (
	"slices"
	"strings"
)

// foreignKeywords holds what other image servers call a transform, where the spelling gives no hint.
var foreignKeywords = map[string]string{
	"ar": "aspect", "ratio": "aspect", "bg": "background", "bgcolor": "background", "fm": "format", "f": "format",
	"auto": "format=auto", "crop": "fit", "mode": "fit", "gravity": "position", "anchor": "position", "rect": "region",
	"rot": "rotate", "txt": "text", "watermark": "mark", "size": "w", "resize": "w", "upscale": "allowUpscale", "enlarge": "allowUpscale",
}

// nearestKeyword returns the keyword that an unknown one was most likely meant to be, or "".
func nearestKeyword(unknown string) string {
	const longestWorthComparing = 32
	unknown = strings.ToLower(unknown)
	if keyword, isForeign := foreignKeywords[unknown]; isForeign {
		return keyword
	}
	if len(unknown) < 2 || len(unknown) > longestWorthComparing {
		return ""
	}
	keywords := allKeywords()
	nearest := ""
	fewestEdits := min(len(unknown)/3, 2) + 1
	for _, keyword := range keywords {
		if edits := editDistance(unknown, strings.ToLower(keyword)); edits < fewestEdits {
			nearest = keyword
			fewestEdits = edits
		}
	}
	if nearest != "" || len(unknown) < 3 {
		return nearest
	}
	for _, keyword := range keywords {
		if strings.HasPrefix(strings.ToLower(keyword), unknown) {
			return keyword
		}
	}
	return ""
}

// allKeywords includes "preset", which the server takes out of a query before this package reads it.
func allKeywords() []string {
	var keywords []string
	for _, row := range nativeTransforms {
		keywords = append(keywords, row.name)
		if row.alias != "" {
			keywords = append(keywords, row.alias)
		}
		keywords = append(keywords, row.shorthands...)
	}
	return slices.Concat(keywords, []string{"dpr", "metadata", "srcset", "preset"})
}

// editDistance counts the bytes to add, drop or replace. A swap of two neighbours counts once.
func editDistance(from, to string) int {
	distances := make([][]int, len(from)+1)
	for i := range distances {
		distances[i] = make([]int, len(to)+1)
		distances[i][0] = i
	}
	for j := range distances[0] {
		distances[0][j] = j
	}
	for i := 1; i <= len(from); i++ {
		for j := 1; j <= len(to); j++ {
			replaced := distances[i-1][j-1]
			if from[i-1] != to[j-1] {
				replaced++
			}
			distances[i][j] = min(replaced, distances[i-1][j]+1, distances[i][j-1]+1)
			if i > 1 && j > 1 && from[i-1] == to[j-2] && from[i-2] == to[j-1] {
				distances[i][j] = min(distances[i][j], distances[i-2][j-2]+1)
			}
		}
	}
	return distances[len(from)][len(to)]
}
