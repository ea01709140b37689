// Package suggest finds the name that a user probably meant.
package suggest

import "strings"

// longestWord bounds the work for a word that comes from outside.
const longestWord = 64

// Closest returns the known name that is nearest to a word, or "" if none is near. Case is ignored, and the first of equals wins.
// A name is near if a few slips of the hand lead to it or, failing that, if the word is its start or its end.
func Closest(word string, known []string) string {
	if word == "" || len(word) > longestWord {
		return ""
	}
	word = strings.ToLower(word)
	closest := ""
	fewest := min(len(word)/3, 3) + 1
	for _, name := range known {
		if slips := distance(word, strings.ToLower(name)); slips < fewest {
			closest = name
			fewest = slips
		}
	}
	if closest != "" || len(word) < 4 {
		return closest
	}
	for _, name := range known {
		lower := strings.ToLower(name)
		if strings.HasPrefix(lower, word) || strings.HasSuffix(lower, word) {
			return name
		}
	}
	return ""
}

// distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func distance(a, b string) int {
	// cost[i][j] is the distance between a[:i] and b[:j].
	cost := make([][]int, len(a)+1)
	for i := range cost {
		cost[i] = make([]int, len(b)+1)
		cost[i][0] = i
	}
	for j := range cost[0] {
		cost[0][j] = j
	}
	for i := 1; i <= len(a); i++ {
		for j := 1; j <= len(b); j++ {
			replaced := cost[i-1][j-1]
			if a[i-1] != b[j-1] {
				replaced++
			}
			cost[i][j] = min(replaced, cost[i-1][j]+1, cost[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				cost[i][j] = min(cost[i][j], cost[i-2][j-2]+1)
			}
		}
	}
	return cost[len(a)][len(b)]
}
