package render

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"image/color"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// fourSquares fills 400x200 with the colours of testimage.Quadrants.
const fourSquares = `<path d="M0 0h200v100H0z" fill="#dc1e1e"/><path d="M200 0h200v100H200z" fill="#1ec81e"/>` +
	`<path d="M0 100h200v100H0z" fill="#1e1edc"/><path d="M200 100h200v100H200z" fill="#e6dc1e"/>`

func svgOf(attributes, content string) []byte {
	return fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" %s>%s</svg>`, attributes, content)
}

func svgWithPicture(file []byte) []byte {
	address := "data:image/png;base64," + base64.StdEncoding.EncodeToString(file)
	return svgOf(`width="400" height="200"`, `<image width="400" height="200" href="`+address+`"/>`)
}

// drawn renders one variant of a vector, and returns its warnings in one line.
func drawn(t *testing.T, file []byte, query string) (result, string) {
	t.Helper()
	config, err := argumentlist.ParseConfig(query + "&format=png")
	require.NoError(t, err)
	source, err := Open(Input{File: write(t, file), Page: config.Page, Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	output, err := source.Render(config)
	require.NoError(t, err)
	return decode(t, output.Data), strings.Join(output.Warnings, "; ")
}

func gzipped(t *testing.T, file []byte) []byte {
	var packed bytes.Buffer
	writer, err := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	require.NoError(t, err)
	_, err = writer.Write(file)
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return packed.Bytes()
}

func inUTF16(order binary.AppendByteOrder, text string) (file []byte) {
	for _, unit := range utf16.Encode([]rune(text)) {
		file = order.AppendUint16(file, unit)
	}
	return file
}

func TestEveryWayToWriteAnSVGGivesTheSamePicture(t *testing.T) {
	plain := svgOf(`width="400" height="200"`, "<title>\U0001F600</title>"+fourSquares)
	declared := `<?xml version="1.0" encoding="UTF-16"?>` + string(plain)
	picture := load(t, quadrants(400, 200))
	const latin1 = `<?xml version="1.1" encoding="ISO-8859-1"?>`
	const doctype = `<!DOCTYPE svg [<!ENTITY w "400"><!ENTITY all '` + fourSquares + `'>]>`
	const variables = `<style>:root{--a:#dc1e1e;--b:black} @media screen{.b{--b:#1ec81e}} .v{fill:var(--b)}
		@media (prefers-color-scheme: dark){:root{--a:black}}</style>
		<path d="M0 0h200v100H0z" fill="light-dark(var(--a), black)"/><g class="b"><path class="v" d="M200 0h200v100H200z"/></g>
		<path class="v" style="--b:#1e1edc" d="M0 100h200v100H0z"/><path style="fill:var(--no, #e6dc1e)" d="M200 100h200v100H200z"/>`
	for name, file := range map[string][]byte{
		"no size":             svgOf("", fourSquares),
		"only a viewBox":      svgOf(`viewBox="0,0,400,200"`, fourSquares),
		"percentages":         svgOf(`width="100%" height="100%"`, fourSquares),
		"percentages of box":  svgOf(`width="100%" height="50%" viewBox="0 0 400 200"`, fourSquares),
		"one side":            svgOf(`height="150pt" viewBox="0 0 40 20"`, `<g transform="scale(.1)">`+fourSquares+`</g>`),
		"millimetres":         svgOf(`width="105.8333mm" height="52.9167mm"`, fourSquares),
		"no namespace":        []byte(`<svg width="400" height="200">` + fourSquares + `</svg>`),
		"languages":           svgOf("", `<switch><g systemLanguage="de"/><g systemLanguage="fr, en-GB">`+fourSquares+`</g></switch>`),
		"SVGZ":                gzipped(t, plain),
		"UTF-16LE":            inUTF16(binary.LittleEndian, "\ufeff"+declared),
		"UTF-16BE":            inUTF16(binary.BigEndian, "\ufeff"+declared),
		"UTF-16BE, unmarked":  inUTF16(binary.BigEndian, declared),
		"Latin-1":             append([]byte(latin1), svgOf("", "<title>\xe9</title>"+fourSquares)...),
		"entities":            append([]byte(doctype), svgOf(`width="&w;"`, "&all;")...),
		"variables":           svgOf(`width="400" height="200"`, variables),
		"background":          svgOf(`style="background:#e6dc1e"`, strings.Replace(fourSquares, `fill="#e6dc1e"`, `fill-opacity="0"`, 1)),
		"embedded WebP":       svgWithPicture(save(t, picture, "webpsave")),
		"embedded AVIF":       svgWithPicture(render(t, testimage.PNG(quadrants(400, 200)), "format=avif").data),
		"embedded and tagged": svgWithPicture(fromCamera(testimage.JPEG(stored(quadrants(400, 200), 6)), 6)),
		"embedded SVG":        svgWithPicture(svgOf(`width="400" height="200"`, variables)),
		"11 MB":               svgWithPicture(append(testimage.JPEG(quadrants(400, 200)), make([]byte, 8<<20)...)),
	} {
		t.Run(name, func(t *testing.T) {
			whole, warnings := drawn(t, file, "")
			assert.Equal(t, [2]int{400, 200}, whole.size())
			assert.Empty(t, warnings)
			small, _ := drawn(t, file, "w=100")
			small.assertQuadrants(t, 8, red, green, blue, yellow)
		})
	}
}

func TestAHugeSVGIsDrawnSmallOrInPartsAndATinyOneLarge(t *testing.T) {
	huge := svgOf(`viewBox="0 0 400000 200000"`, `<g opacity=".999" transform="scale(1000)">`+fourSquares+`</g>`)
	for _, query := range []string{"w=200", "region=199900,99900,200,200", "region=150000,50000,100000,100000&w=200"} {
		got, _ := drawn(t, huge, query)
		got.assertQuadrants(t, 2, red, green, blue, yellow)
		assertColor(t, red, got.NRGBAAt(99, 0), 2)
		assertColor(t, green, got.NRGBAAt(100, 0), 2)
	}
	assert.Equal(t, fault.OutputTooLarge, refusal(t, huge, "format=png").Code)

	tiny, _ := drawn(t, svgOf(`viewBox="0 0 .4 .2"`, `<g transform="scale(.001)">`+fourSquares+`</g>`), "w=1000&allowUpscale")
	assert.Equal(t, [2]int{1000, 500}, tiny.size())
	assertColor(t, green, tiny.NRGBAAt(500, 0), 2)
}

func TestAShadowReachesIntoATileFromOutside(t *testing.T) {
	file := svgOf(`width="50000" height="50000"`, `<filter id="f" x="0" y="0" width="2" height="1"><feOffset dx="100"/></filter>`+
		`<rect x="20000" y="20000" width="100" height="100" filter="url(#f)"/>`)
	got, _ := drawn(t, file, "region=20100,20000,200,100")
	assertColor(t, black, got.NRGBAAt(50, 50), 0)
	assertColor(t, color.NRGBA{}, got.NRGBAAt(150, 50), 0)
}

func TestADropShadowIsDrawnBeneathItsShape(t *testing.T) {
	file := svgOf(`width="40" height="40"`, `<filter id="f" x="0" y="0" width="2" height="2">`+
		`<feDropShadow dx="20" dy="20" stdDeviation="1" flood-color="#1e1edc"/></filter>`+
		`<rect width="20" height="20" fill="#dc1e1e" filter="url(#f)"/>`)
	got, _ := drawn(t, file, "")
	got.assertQuadrants(t, 5, red, color.NRGBA{}, color.NRGBA{}, blue)
}

func TestWhatAnSVGLosesIsWarnedOf(t *testing.T) {
	for content, want := range map[string]string{
		`<script>1</script>`:                                  "without: scripts",
		`<clipPath clip-path="url(#a)"/>`:                     "clip paths",
		`<g writing-mode="tb"/>`:                              "vertical text",
		`<foreignObject/>`:                                    "without: foreignObject",
		`<g><animate/></g>`:                                   "without: animation",
		`<style>@keyframes a{to{opacity:0}}</style>`:          "without: animation",
		`<text><textPath>a</textPath></text>`:                 "without: text on a path",
		`<g fill="var(--none)"/>`:                             "CSS variables",
		`<g style="--a:var(--a);fill:var(--a)"/>`:             "CSS variables",
		`<g fill="oklch(.5 .1 20)"/>`:                         "CSS oklch()",
		`<style>@import "a.css";</style>`:                     `not loaded: "@import"`,
		`<image href="é&#10;.png?signature=1"/>`:              `not loaded: "\u00e9\n.png"`,
		`<g fill="url(other.svg#a)"/>`:                        `not loaded: "other.svg#a"`,
		`<image href="data:image/png;base64,AAAA"/>`:          "embedded image",
		`<g style="font:9px 'No Such'"><text>a</text></g>`:    `stand in: "No Such"`,
		`<text font-family="sans-serif">&#x10FFF0;</text>`:    "no installed font",
		`<g font-family="Unused"/><a href="elsewhere.html"/>`: "",
	} {
		got, warnings := drawn(t, svgOf(`width="400" height="200"`, content+fourSquares), "w=40")
		got.assertQuadrants(t, 2, red, green, blue, yellow)
		assert.Contains(t, warnings, want, content)
		assert.Equal(t, want == "", warnings == "", content)
	}
}

func TestAnSVGIsRefusedForTheRightCause(t *testing.T) {
	laughs := `<!DOCTYPE svg [<!ENTITY e0 "` + strings.Repeat("a", 9000) + `">`
	for i := range 9 {
		laughs += fmt.Sprintf(`<!ENTITY e%d "%s">`, i+1, strings.Repeat(fmt.Sprintf("&e%d;", i), 10))
	}
	plain := svgOf("", fourSquares)
	for name, test := range map[string]struct {
		file []byte
		want fault.Code
	}{
		"truncated":      {file: plain[:len(plain)/2], want: fault.Damaged},
		"truncated SVGZ": {file: bytes.Clone(gzipped(t, plain)[:len(gzipped(t, plain))-4]), want: fault.Damaged},
		"entities":       {file: append([]byte(laughs+"]>"), svgOf("", "<text>&e9;</text>")...), want: fault.SourceTooLarge},
		"unpacked":       {file: gzipped(t, append(svgOf("", ""), make([]byte, 64<<20)...)), want: fault.SourceTooLarge},
		"nesting":        {file: svgOf("", strings.Repeat("<g>", 300)+strings.Repeat("</g>", 300)), want: fault.SourceTooLarge},
		"encoding":       {file: append([]byte(`<?xml version="1.0" encoding="EBCDIC"?>`), plain...), want: fault.Unsupported},
	} {
		assert.Equal(t, test.want, refusal(t, test.file, "w=10").Code, name)
	}
}
