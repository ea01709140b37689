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

func TestFramingKeywords(t *testing.T) {
	for query, want := range map[string][]string{
		"fill":                   {`{"fit":"fill"}`},
		"FILL=true":              {`{"fit":"fill"}`},
		"contain&fill=blur;edge": {`{"fill":"blur","fit":"contain"}`, `{"fill":"edge","fit":"contain"}`},
		"region=01,2.0,3,4;edges:1,2,4,6;PCT:0,0,100,100":  {`{"region":"1,2,3,4"}`, `{}`},
		"trim=true;16;0;false":                             {`{"trim":16}`, `{"trim":0}`, `{}`},
		"radius=5;5,5,5,5;MAX;0":                           {`{"radius":"5"}`, `{"radius":"max"}`, `{}`},
		"zoom=1&contrast=1&gamma=1&turn=360":               {`{}`},
		"w=100&dpr=1;1.5&q=70":                             {`{"quality":70,"w":100}`, `{"quality":70,"w":150}`},
		"dpr=1;2&w=100;200&h=5":                            {`{"h":5,"w":100}`, `{"h":5,"w":200}`, `{"h":10,"w":200}`, `{"h":10,"w":400}`},
		"w=100;200&dpr=1;2":                                {`{"w":100}`, `{"w":200}`, `{"w":400}`},
		"keepMetadata&qualityScore=80":                     {`{"keepMetadata":true,"qualityScore":80}`},
		"w=1&v=7&V=8&utm_campaign=50%off&fbclid&gclid=a;b": {`{"w":1}`},
		"mark=/a.png&markAlign=top&markPad=0;5": {
			`{"mark":"a.png","markAlign":"north"}`, `{"mark":"a.png","markAlign":"north","markPad":5}`,
		},
		"text=;a%3Bb&textSize=9": {`{}`, `{"text":"a;b","textAlign":"southeast","textColor":"000000","textPad":10,"textSize":9}`},
	} {
		assert.Equal(t, want, expand(t, query), query)
		set, err := Parse(query, Limits{})
		require.NoError(t, err)
		assert.Empty(t, set.Warnings, query)
	}
}

func TestAKeywordThatCannotChangeThePictureIsDroppedWithAWarning(t *testing.T) {
	for keyword, want := range map[string]string{
		"markpad=3":       "markpad is ignored without mark",
		"facePad=2":       "facePad is ignored without position=face",
		"focusX=0.2":      "focusX is ignored without a crop",
		"fill=blur":       "fill is ignored without fit=contain",
		"oversize=shrink": "oversize is ignored",
		"dpr=2;3":         "dpr is ignored without w or h",
	} {
		set, err := Parse("png&"+keyword, Limits{})
		require.NoError(t, err)
		assert.Equal(t, []Config{{Format: PNG}}, set.Configs, keyword)
		require.Len(t, set.Warnings, 1, keyword)
		assert.Contains(t, set.Warnings[0], want)
	}
}

func TestDensitiesAreKnownOnlyForOneSize(t *testing.T) {
	for query, want := range map[string]int{"w=100&dpr=1;2&format=png;gif": 100, "w=10&h=30&dpr=2": 30, "w=1;2&dpr=2": 0, "w=100": 0} {
		set, err := Parse(query, Limits{})
		require.NoError(t, err)
		assert.Equal(t, want, set.SideAt1x, query)
	}
}

func TestAFilterMultipliesItsSides(t *testing.T) {
	filter, err := ParseFilter("w=100&dpr=2;3&zoom=1&v=4", Limits{})
	require.NoError(t, err)
	for width, kept := range map[int]bool{100: false, 200: true, 300: true} {
		assert.Equal(t, kept, filter.Keeps(Config{Width: width}), width)
	}
	_, err = ParseFilter("dpr=2", Limits{})
	assert.ErrorContains(t, err, "give the w or h")
}

func TestAnUnknownKeywordGetsOneSuggestion(t *testing.T) {
	for keyword, want := range map[string]string{
		"widht": "did you mean width?", "greyscale": "did you mean grayscale?", "fm": "did you mean format?",
		"sat": "did you mean saturation?", "mark-align": "did you mean markAlign?", "wepb": "did you mean webp?",
		"x": "docs/transforms.md lists them", "elephant": "docs/transforms.md lists them",
	} {
		_, err := Parse(keyword+"=1", Limits{})
		assert.EqualError(t, err, strconv.Quote(keyword)+" is not a transform; "+want)
	}
}

func TestRegionsInPixels(t *testing.T) {
	for region, want := range map[Region][4]int{
		"1,2,3,4":             {1, 2, 3, 4},
		"pct:10,10,50,50":     {60, 40, 300, 200},
		"square":              {100, 0, 400, 400},
		"edges:10,20,-30,0":   {10, 20, 560, 380},
		"edges:-100,-999,0,9": {500, 0, 100, 9},
	} {
		got, ok := region.In(600, 400)
		assert.True(t, ok, region)
		assert.Equal(t, want, got, region)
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
		"markVersion=1":                    {"unknown_parameter", `"markVersion"`},
		"q=1&quality=1":                    {"duplicate_parameter", "quality"},
		"strip=false&keepMetadata":         {"duplicate_parameter", "strip"},
		"dpr=1&dpr=2":                      {"duplicate_parameter", "dpr"},
		"w=9&dpr=0":                        {"invalid_value", "0.1 to 10"},
		"w=9000&dpr=1;2":                   {"limit_exceeded", "18000"},
		"fill=false":                       {"invalid_value", "blur, edge"},
		"mark=":                            {"invalid_value", "path"},
		"region=edges:9,0,5,5":             {"invalid_value", "x,y,w,h"},
		"radius=1,2":                       {"invalid_value", "four of them"},
		"subsampling=430":                  {"invalid_value", "420 or 444"},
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
	for _, seed := range []string{
		"w=400;800&format=avif;webp", "aspect=16:9&top", "tint=%23abc&strip=false", "%&=;", "blur=.5;5.", "text=a%3B;b&h=3&dpr=.1;2",
	} {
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
