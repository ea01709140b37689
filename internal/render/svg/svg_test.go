package svg

import (
	"encoding/base64"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

var bareRenderer = Renderer{HasFont: func(string) bool { return false }, HasGlyphs: func(string) bool { return false }}

// librsvg reads a long document without libxml2's limits, so nothing may lead it to XML that this package has not rewritten.
func TestNoOtherDocumentReachesLibrsvg(t *testing.T) {
	inner := base64.StdEncoding.EncodeToString([]byte(`<!DOCTYPE svg [<!ENTITY a "b">]><svg>&a;</svg>`))
	address := "data:image/svg+xml;base64," + inner
	for _, content := range []string{
		`<use href="` + address + `#a"/>`,
		`<image href="` + address + `"/>`,
		`<i:include xmlns:i="http://www.w3.org/2001/XInclude" href="` + address + `"/>`,
		`<g filter="URL( '` + address + `#a')"/>`,
		`<style>@import "` + address + `";</style>`,
		`<style>g{--a:url(` + address + `#a);mask:var(--a)}</style><g/>`,
	} {
		document, err := Parse([]byte("<svg>"+content+"</svg>"), bareRenderer)
		require.NoError(t, err)
		assert.NotContains(t, string(document.Text()), inner, content)
	}
}

// check holds for any input: a refusal is a fault, a warning fits a header, and what is written declares nothing.
func check(t *testing.T, file []byte) {
	document, err := Parse(file, bareRenderer)
	if err != nil {
		require.NotNil(t, fault.As(err))
		return
	}
	for _, warning := range document.Warnings() {
		require.Regexp(t, `^[ -~]+$`, warning)
	}
	require.NotContains(t, string(document.Text()), "<!")
	require.True(t, document.Width >= 0 && document.Width < 2e9, "the width is %v", document.Width)
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`<?xml version="1.0" encoding="latin1"?><!DOCTYPE svg [<!ENTITY a "1in">]><svg width="&a;" viewBox="0 0 1 2"/>`))
	f.Add([]byte(`<svg><text font-family="a" x="1 2">b</text><image href="data:,%3Csvg/%3E"/></svg>`))
	f.Add([]byte("\xff\xfe<\x00s\x00v\x00g\x00/\x00>\x00"))
	f.Fuzz(check)
}

func FuzzStyleSheet(f *testing.F) {
	f.Add(`:root{--a:red!important} @media screen{svg>g.a,#b [c="d"]{fill:var(--a,var(--b));font:1px "a;b"}}`)
	f.Fuzz(func(t *testing.T, css string) {
		check(t, []byte(`<svg><style>`+markupEscape.Replace(css)+`</style><g id="b" class="a"><text c="d">a</text></g></svg>`))
	})
}
