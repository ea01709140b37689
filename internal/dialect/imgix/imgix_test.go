package imgix_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/imgix"
)

func TestParameters(t *testing.T) {
	// Each value is a Config as its Query method prints it. The default quality is added below.
	for query, printed := range map[string]string{
		"w=100&dpr=2&s=x&ixlib=x&ixid=x":                  "w=200&allowUpscale",
		"h=0.5&fit=max":                                   "hShare=0.5",
		"w=9&h=8&fit=clip":                                "w=9&h=8&fit=inside&allowUpscale",
		"w=9&h=8&fit=min&crop=top,left":                   "w=9&h=8&oversize=shrink&position=northwest",
		"w=9&h=8&fit=scale":                               "w=9&h=8&fit=fill&allowUpscale",
		"ar=2:1&fit=crop&crop=edges":                      "aspect=2&allowUpscale&position=attention",
		"ar=2&fit=crop&crop=entropy":                      "aspect=2&allowUpscale&position=entropy",
		"ar=2&fit=fill&fill=blur":                         "aspect=2&allowUpscale&fit=contain&fill=blur",
		"ar=2&fit=clamp":                                  "aspect=2&allowUpscale&fit=contain&fill=edge",
		"ar=2&fit=fillmax&fill=solid&fill-color=8f00":     "aspect=2&fit=contain&oversize=pad&fillColor=ff000088",
		"fit=crop&crop=focalpoint&fp-x=0.2&fp-y=1&fp-z=2": "focusX=0.2&focusY=1&zoom=2",
		"rect=1,2,3,4&flip=h&pad=5&bg=red":                "region=1,2,3,4&mirror&pad=5&background=f00&flatten",
		"rot=10&orient=90&flip=hv":                        "spin=350&orient=6&flip&flop",
		"fm=pjpg":                                         "format=jpg&progressive",
		"fm=webp&lossless=1&q=9":                          "format=webp&lossless&quality=9",
		"auto=compress":                                   "quality=45",
		"invert=true&blur=10&sharp=50&monochrome=00f":     "invert&blur=2&sharpen=2&tint=00f",
		"sat=-50&bri=50&con=50&hue=20":                    "saturation=0.5&brightness=1.5&contrast=2&hue=20",
		"txt64=SGk&txtsize=9&txtclr=fff&txt-font=A,b&txt-align=top&txt-pad=1": "text=Hi&textSize=9&textColor=fff" +
			"&textFont=A+b&textAlign=northeast&textPad=1",
		"mark=/m&mark-w=1&mark-h=2&mark-x=3&mark-y=4":     "mark=m&markW=1&markH=2&markX=3&markY=4&markPad=5&markAlign=southeast",
		"mark=m&mark-align=left&mark-pad=1&mark-alpha=2":  "mark=m&markAlign=southwest&markPad=1&markAlpha=2",
		"blend=b.png&blend-mode=screen&blend-alpha=9":     "blend=b.png&blendMode=screen&blendAlpha=9",
		"w=9&h=auto&fit=default&crop=default":             "w=9&allowUpscale",
		"cs=tinysrgb&gif-q=60&page=1&v=1&utm_source=x":    "",
		"w=9&fit=facearea":                                "w=9&allowUpscale&position=face&facePad=1&faceFallback=center",
		"fit=facearea&facepad=2.5&faceindex=2&crop=edges": "position=face&facePad=2.5&faceIndex=2",
		"ar=1&fit=crop&crop=faces,entropy":                "aspect=1&allowUpscale&position=face&faceFallback=entropy",
		"ar=1&fit=crop&crop=faces,top":                    "aspect=1&allowUpscale&position=face&faceFallback=north",
		"ar=1&fit=crop&crop=entropy,faces":                "aspect=1&allowUpscale&position=entropy",
		"ar=1&fit=crop&crop=faces,focalpoint&fp-x=0":      "aspect=1&allowUpscale&position=face&faceFallback=center&focusX=0",
		"w=9&fit=crop&crop=faces":                         "w=9&allowUpscale",
		"fit=crop&max-w=30&max-h=20&dpr=2":                "maxW=60&maxH=40",
		"fit=crop&w=50&max-h=20&min-h=5&crop=top":         "w=50&maxH=20&minH=5&allowUpscale&position=north",
		"fit=crop&w=80&h=40&max-w=20":                     "w=20&h=10&allowUpscale",
		"w=80&max-w=20":                                   "w=80&allowUpscale",
		"mask=ellipse&mask-bg=f00":                        "radius=max&background=f00&flatten",
		"mask=corners&corner-radius=1,2,3,4":              "radius=1,2,3,4",
		"mask=corners&w=100&h=50&fit=min":                 "w=100&h=50&oversize=shrink&radius=10",
		"border=4,8f00&border-radius=9":                   "border=4&borderColor=ff000088&radius=9",
		"trim=auto&trim-sd=5":                             "trim",
		"trim=color&trim-color=fff&trim-tol=9":            "trim=9&trimColor=fff",
		"trim=alpha":                                      "trim=0&trimColor=0000",
		"usm=25&exp=25&vib=-50&gam=50&auto=enhance":       "sharpen=0.5&sharpenSigma=1.25&exposure=0.5&vibrance=-0.5&gamma=2&enhance",
		"duotone=navy,FA8072&duotone-alpha=50":            "duotone=000080,fa8072&duotoneAlpha=50",
		"sepia=80&chromasub=444&page=3":                   "duotone=2b1700,fff0d2&duotoneAlpha=80&subsampling=444&page=3",
		"mark-base=/logos/&mark=a&ms=20&mp=0&ma=top":      "mark=logos/a&markW=0.2&markAlign=northeast",
		"blend-color=red&blend-mode=overlay":              "blendColor=f00",
	} {
		want, err := argumentlist.ParseConfig(printed)
		require.NoError(t, err, printed)
		if want.Quality == 0 {
			want.Quality = 75
		}
		got, err := imgix.Parse(query)
		require.NoError(t, err, query)
		assert.Equal(t, imgix.Request{Config: want}, got, query)
	}
}

func TestParametersOfTheResponse(t *testing.T) {
	usual := argumentlist.Config{Quality: 75}
	for query, want := range map[string]imgix.Request{
		"fm=png8&q=9":             {Config: argumentlist.Config{Format: argumentlist.PNG, Palette: true}},
		"fm=blurhash&auto=format": {Config: argumentlist.Config{Format: argumentlist.BlurHash}},
		"auto=format":             {Config: usual, AutoFormat: true},
		"fm=json&expires=9":       {Config: usual, JSON: true, Expires: 9},
		"dl=a.jpg":                {Config: usual, Download: true, FileName: "a.jpg"},
	} {
		got, err := imgix.Parse(query)
		require.NoError(t, err, query)
		assert.Equal(t, want, got, query)
	}
	_, err := imgix.Parse("expires=soon")
	assert.ErrorContains(t, err, "Unix seconds")
}

func TestClientHintsCountOnlyWhereChAsksForThem(t *testing.T) {
	header := http.Header{"Sec-Ch-Width": {"300"}, "Dpr": {"2"}, "Save-Data": {"on"}}
	for query, want := range map[string]struct {
		printed string
		vary    []string
	}{
		"w=100&h=50":              {"w=100&h=50&quality=75", nil},
		"w=100&h=50&dpr=3&ch=DPR": {"w=200&h=100&quality=75", []string{"Sec-CH-DPR", "DPR"}},
		"w=100&h=50&ch=Width":     {"w=300&h=150&quality=75", []string{"Sec-CH-Width", "Width"}},
		"h=50&ch=Width,DPR":       {"w=300&h=100&quality=75", []string{"Sec-CH-Width", "Width", "Sec-CH-DPR", "DPR"}},
		"w=9&h=9&ch=Save-Data":    {"w=9&h=9&quality=45", []string{"Save-Data"}},
	} {
		config, err := argumentlist.ParseConfig(want.printed + "&allowUpscale")
		require.NoError(t, err)
		got, err := imgix.ParseWithHints(query+"&fit=crop", header.Get)
		require.NoError(t, err)
		assert.Equal(t, imgix.Request{Config: config, Vary: want.vary}, got, query)
	}
}

func TestWarnings(t *testing.T) {
	for query, want := range map[string]string{
		"px=9":                             `"px" is not supported, and is ignored`,
		"cs=adobergb1998":                  `"cs" has a value that is not supported, and is ignored`,
		"auto=redeye":                      `"auto=redeye" is not supported, and is ignored`,
		"crop=cats":                        `"crop=cats" is not supported; the next in the list is used`,
		"mask=corners":                     `"mask=corners" needs corner-radius, w or h, and is ignored`,
		"border=4":                         `"border" has a value that is not supported, and is ignored`,
		"dpr=6":                            `"dpr" is out of range, and is clamped`,
		"w=9000":                           `"w or h" is more than 8192, and is scaled down`,
		"txt64=!":                          `"txt64" is not encoded correctly, and is ignored`,
		"txt=" + strings.Repeat("a", 1025): `"txt" is longer than 1024 bytes, and is cut`,
	} {
		got, err := imgix.Parse(query)
		require.NoError(t, err, query)
		assert.Equal(t, []string{want}, got.Warnings, query)
	}
}

func TestPaths(t *testing.T) {
	for path, want := range map[string]string{"/a/b.jpg": "a/b.jpg", "/https://example.com/a": "@remote/https://example.com/a"} {
		got, err := imgix.SourcePath(path)
		require.NoError(t, err, path)
		assert.Equal(t, want, got)
	}
	for _, path := range []string{"/", "/a/../b", "/@s3/b/a"} {
		_, err := imgix.SourcePath(path)
		assert.Error(t, err, path)
	}
}
