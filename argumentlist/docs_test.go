package argumentlist

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheManualListsEveryTransformAsItIs(t *testing.T) {
	manual, err := os.ReadFile("../docs/transforms.md")
	require.NoError(t, err)
	var want, listed []string
	for _, row := range nativeTransforms {
		keywords := slices.DeleteFunc([]string{row.name, row.alias}, func(keyword string) bool { return keyword == "" })
		want = append(want, "`"+strings.Join(keywords, "`, `")+"` | "+row.accepts)
		for _, shorthand := range row.shorthands {
			assert.Contains(t, string(manual), "`"+shorthand+"`")
		}
	}
	for _, row := range regexp.MustCompile("(?m)^\\| (`[^|]+ \\| [^|]+) \\|").FindAllStringSubmatch(string(manual), -1) {
		listed = append(listed, row[1])
	}
	assert.ElementsMatch(t, want, listed)
}
