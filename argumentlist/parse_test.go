package argumentlist

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func expand(t *testing.T, query string) []string {
	t.Helper()
	set, err := Parse(query, Limits{})
	require.NoError(t, err, query)
	var configs []string
	for _, config := range set.Configs {
		configs = append(configs, config.String())
	}
	return configs
}

func upTo(n int) string {
	values := make([]string, n)
	for i := range values {
		values[i] = strconv.Itoa(i + 1)
	}
	return strings.Join(values, ";")
}

func TestExpansion(t *testing.T) {
	for query, want := range map[string][]string{
		"":                             nil,
		"srcset":                       nil,
		"w=1;2&h=3;4":                  {`{"h":3,"w":1}`, `{"h":4,"w":1}`, `{"h":3,"w":2}`, `{"h":4,"w":2}`},
		"w=1%3B2":                      {`{"w":1}`, `{"w":2}`},
		"w=4;04;4&format=jpg;JPEG":     {`{"format":"jpg","w":4}`},
		"HEIF&Contain=true&left":       {`{"fit":"contain","format":"heic","position":"west"}`},
		"position=right+top;centre":    {`{"position":"northeast"}`, `{"position":"center"}`},
		"background=%23F80;FF8800FF":   {`{"background":"ff8800"}`},
		"tint=f808":                    {`{"tint":"ff880088"}`},
		"grayscale=true;false":         {`{"grayscale":true}`, `{}`},
		"saturation=0;-0;0.0&effort=0": {`{"effort":0,"saturation":0}`},
		"aspect=3:2;1.5&allowupscale":  {`{"allowUpscale":true,"aspect":1.5}`},
		"strip=false&blur=1.50&&meta":  {`{"blur":1.5,"keepMetadata":true}`},
		"quality=auto;AUTO:75;auto:82.5;auto82.5;75": {`{"qualityScore":75}`, `{"qualityScore":82.5}`, `{"quality":75}`},
		"rotate=-90&quality=60&page=2&":              {`{"page":2,"quality":60,"rotate":-90}`},
	} {
		assert.Equal(t, want, expand(t, query), query)
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	for query, want := range map[string][2]string{
		"w=1&w=2":                          {"duplicate_parameter", `"w" and "w"`},
		"w=1&WIDTH=1":                      {"duplicate_parameter", `"WIDTH"`},
		"webp&format=png":                  {"duplicate_parameter", "format"},
		"webp&png":                         {"duplicate_parameter", `"png"`},
		"meta&metadata":                    {"duplicate_parameter", "metadata"},
		"wdth=4":                           {"unknown_parameter", `"wdth"`},
		"text=hello":                       {"unknown_parameter", `"text"`},
		"format=pdf":                       {"invalid_value", "one of jpg"},
		"w=0":                              {"invalid_value", "from 1 to 16384"},
		"w=1.5":                            {"invalid_value", "whole number"},
		"w=400;":                           {"invalid_value", `""`},
		"w":                                {"invalid_value", `""`},
		"w=1e3":                            {"invalid_value", "1e3"},
		"blur=NaN":                         {"invalid_value", "0.3 to 1000"},
		"blur=0.2":                         {"invalid_value", "0.3 to 1000"},
		"aspect=1:0":                       {"invalid_value", "ratio"},
		"aspect=-1:-1":                     {"invalid_value", "ratio"},
		"tint=red":                         {"invalid_value", "hex colour"},
		"webp=false":                       {"invalid_value", "shorthand"},
		"srcset=2":                         {"invalid_value", "srcset"},
		"w=%zz":                            {"invalid_url", "%25"},
		"h=16385":                          {"limit_exceeded", "16384"},
		"w=" + upTo(33):                    {"limit_exceeded", "limit of 32"},
		"w=" + upTo(17) + "&h=" + upTo(17): {"limit_exceeded", "289"},
		"w=1;2&h=1;2&hue=1;2&blur=1;2&median=1;2&page=1;2&effort=1;2&rotate=1;2&quality=1;2": {"limit_exceeded", "lists"},
	} {
		_, err := Parse(query, Limits{})
		var refusal *Error
		require.ErrorAs(t, err, &refusal, query)
		assert.Equal(t, want[0], refusal.Code, query)
		assert.Contains(t, refusal.Detail, want[1], query)
	}
}

func TestHugeProductIsRefusedWithoutBeingBuilt(t *testing.T) {
	var fields []string
	for _, name := range []string{"w", "h", "hue", "blur", "median", "page", "rotate", "quality"} {
		fields = append(fields, name+"="+upTo(32))
	}
	_, err := Parse(strings.Join(fields, "&"), Limits{})
	assert.ErrorContains(t, err, "variants in the query")
}

func TestExperimentalTransformsWarn(t *testing.T) {
	set, err := Parse("w=1&background=000&tint=fff&srcset&meta=false", Limits{})
	require.NoError(t, err)
	assert.Len(t, set.Warnings, 3)
	assert.True(t, set.Srcset)
	assert.False(t, set.Metadata)
}

func TestPathIsDecodedOnce(t *testing.T) {
	for target, want := range map[string]string{"/a%2520b.jpg?w=1": "a%20b.jpg", "a+b;c.jpg": "a+b;c.jpg", "/%C3%A9%3F.jpg": "é?.jpg"} {
		path, _, err := ParseURL(target, Limits{})
		require.NoError(t, err)
		assert.Equal(t, want, path)
	}
	_, _, err := ParseURL("/100%.jpg", Limits{})
	assert.ErrorContains(t, err, "%25")
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"w=400;800&format=avif;webp", "aspect=16:9&top", "tint=%23abc&strip=false", "%&=;", "blur=.5;5."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		set, err := Parse(query, Limits{})
		if err != nil {
			require.ErrorAs(t, err, new(*Error))
		}
		require.LessOrEqual(t, len(set.Configs), 256)
		for _, config := range set.Configs {
			back, err := ParseConfig(config.Query())
			require.NoError(t, err)
			require.Equal(t, config, back)
		}
	})
}
