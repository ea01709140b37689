package argumentlist

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line can still name another
	os.Exit(m.Run())
}

var sampleValues = []string{
	"", "false", "1", "2", "7", "90", "444", "0", "-45", "0.5", "1.25", "16:9", "webp", "jpeg", "jp2", "contain", "north", "left top",
	"mitchell", "#F80", "aa223344", "square", "pct:1,2,3.5,4", "pad", "blur", "multiply", "a;b&c=é <b>",
	"face", "max", "1,2,3,4", "edges:1,2,-3,0", "003,f80", "copyright", "pct:0,0,100,100", "overlay", "100",
}

// drawFields returns "keyword=value" fields for some of the rows.
func drawFields(t *rapid.T, rows []transform) []string {
	var fields []string
	for _, row := range rapid.Permutation(rows).Draw(t, "rows")[:rapid.IntRange(1, 10).Draw(t, "count")] {
		valid := slices.DeleteFunc(slices.Clone(sampleValues), func(value string) bool { return !row.set(new(Config), value) })
		value := rapid.SampledFrom(valid).Draw(t, row.name)
		fields = append(fields, row.name+"="+strings.NewReplacer("#", "%23", "&", "%26", ";", "%3B").Replace(value))
	}
	return fields
}

func TestKeywordOrderNeverChangesAKey(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		fields := append(drawFields(t, nativeTransforms), "dpr=1.5")
		first, err := Parse(strings.Join(fields, "&"), Limits{})
		require.NoError(t, err)
		second, err := Parse(strings.Join(rapid.Permutation(fields).Draw(t, "order"), "&"), Limits{})
		require.NoError(t, err)
		require.Equal(t, first.Configs[0].Key("a.jpg"), second.Configs[0].Key("a.jpg"))
	})
}

func TestNativeConfigParsesBackThroughParse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		set, err := Parse("w=9&"+strings.Join(drawFields(t, nativeTransforms[1:]), "&"), Limits{})
		require.NoError(t, err)
		back, err := Parse(set.Configs[0].Query(), Limits{})
		require.NoError(t, err)
		require.Equal(t, set.Configs, back.Configs)
	})
}

func TestDensityIsTheSameAsLargerSides(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		others := slices.DeleteFunc(slices.Clone(nativeTransforms), func(row transform) bool { return list{transform: &row}.setsASide() })
		rest := strings.Join(drawFields(t, others), "&")
		width, density := rapid.IntRange(1, 4000).Draw(t, "width"), rapid.IntRange(1, 4).Draw(t, "density")
		dense, err := Parse(fmt.Sprintf("dpr=%d&w=%d&%s", density, width, rest), Limits{})
		require.NoError(t, err)
		plain, err := Parse(fmt.Sprintf("w=%d&%s", width*density, rest), Limits{})
		require.NoError(t, err)
		require.Equal(t, plain.Configs, dense.Configs)
	})
}

func TestARatioOfWholeNumbersIsPrintedShortAndExactly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		across, down := rapid.IntRange(1, 9999).Draw(t, "across"), rapid.IntRange(1, 9999).Draw(t, "down")
		value := float64(across) / float64(down)
		spelled := spellRatio(value)
		require.LessOrEqual(t, len(spelled), len("9999:9999"), spelled)
		back, ok := parseRatio(spelled)
		require.True(t, ok)
		require.Equal(t, math.Float64bits(value), math.Float64bits(back))
	})
}

func TestEveryFieldHasAKeywordUnderItsJSONName(t *testing.T) {
	for field := range reflect.TypeFor[Config]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		keyword := strings.ToLower(name)
		hasKeyword := byNativeKeyword[keyword] != nil || byJSONName[keyword] != nil
		assert.Equal(t, !strings.HasSuffix(name, "Version"), hasKeyword, name)
	}
}

func TestAnyConfigSurvivesQueryAndJSON(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config, err := ParseConfig(strings.Join(drawFields(t, allTransforms), "&"))
		require.NoError(t, err)
		fromQuery, err := ParseConfig(config.Query())
		require.NoError(t, err)
		require.Equal(t, config, fromQuery)
		var fromJSON Config
		require.NoError(t, json.Unmarshal([]byte(config.String()), &fromJSON))
		require.Equal(t, config, fromJSON)
	})
}

func TestFieldsAreSortedAndEachHasARow(t *testing.T) {
	var names []string
	for field := range reflect.TypeFor[Config]().Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		names = append(names, name)
	}
	assert.IsIncreasing(t, names)
	assert.Len(t, allTransforms, len(names)-1, "quality has two fields")
}
