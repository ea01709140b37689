package render

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/jpeg"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
)

// pressPhoto is a JPEG of 300 dpi with a notice and a secret in each of EXIF, XMP and IPTC.
func pressPhoto(t *testing.T) []byte {
	var plain bytes.Buffer
	require.NoError(t, jpeg.Encode(&plain, image.NewYCbCr(image.Rect(0, 0, 64, 48), image.YCbCrSubsampleRatio420), nil))
	segment := func(marker byte, content string) []byte {
		return append(binary.BigEndian.AppendUint16([]byte{0xff, marker}, uint16(2+len(content))), content...)
	}
	const exif = "Exif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x02" +
		"\x01\x0e\x00\x02\x00\x00\x00\x07\x00\x00\x00\x26" + "\x82\x98\x00\x02\x00\x00\x00\x0e\x00\x00\x00\x2d" + "\x00\x00\x00\x00" +
		"secret\x00© EXIF Owner\x00"
	const xmp = "http://ns.adobe.com/xap/1.0/\x00" + `<x:xmpmeta xmlns:x="adobe:ns:meta/">` +
		`<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"><rdf:Description ` +
		`xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/" ` +
		`photoshop:Credit="XMP Agency" photoshop:City="secret" exif:GPSLatitude="secret"/></rdf:RDF></x:xmpmeta>`
	const iptc = "Photoshop 3.0\x008BIM\x04\x04\x00\x00\x00\x00\x00\x1c" + "\x1c\x02\x50\x00\x0cIPTC Creator" + "\x1c\x02\x5a\x00\x06secret"
	const jfif = "JFIF\x00\x01\x01\x01\x01\x2c\x01\x2c\x00\x00"
	file := plain.Bytes()
	return slices.Concat(file[:2], segment(0xe0, jfif), segment(0xe1, exif), segment(0xe1, xmp), segment(0xed, iptc), file[2:])
}

func warningsOfVariant(t *testing.T, file []byte, query string) []string {
	config, err := argumentlist.ParseConfig(query)
	require.NoError(t, err)
	source, err := Open(Input{File: write(t, file), Page: config.Page, Limits: testLimits})
	require.NoError(t, err)
	defer source.Close()
	require.NoError(t, source.Decode([]argumentlist.Config{config}))
	output, err := source.Render(config)
	require.NoError(t, err)
	return output.Warnings
}

func TestKeepCopyrightKeepsTheNoticeAndNothingElse(t *testing.T) {
	source := pressPhoto(t)
	for _, query := range []string{
		"format=jpg", "format=jpg&quality=auto", "format=png", "format=tiff", "format=heic", "format=avif", "format=avif&quality=40",
		"format=webp", "format=webp&lossless&w=80&h=80&fit=contain", "format=avif&w=80&h=80&fit=contain",
	} {
		kept := render(t, source, query+"&keep=copyright")
		assert.NotContains(t, string(kept.data), "secret", query)
		assert.Equal(t, render(t, source, query).Pix, kept.Pix, query)

		// A second pass finds only what a decoder can read.
		again := string(render(t, kept.data, "format=jpg&keep=copyright").data)
		for _, text := range []string{"© EXIF Owner", "XMP Agency", "IPTC Creator"} {
			assert.True(t, strings.Contains(again, text), "%s lost %s", query, text)
		}
	}
}

func TestAFormatWithNoPlaceForTheNoticeWarns(t *testing.T) {
	warnings := warningsOfVariant(t, pressPhoto(t), "format=gif&keep=copyright")
	assert.Equal(t, []string{"keep=copyright: gif holds no copyright notice"}, warnings)
	bare := render(t, pressPhoto(t), "format=jpg").data
	assert.Empty(t, warningsOfVariant(t, bare, "format=gif&keep=copyright"))
	assert.Equal(t, render(t, bare, "format=webp").data, render(t, bare, "format=webp&keep=copyright").data)
}

func TestAStillOfAnAnimationWarnsUnlessAFrameIsNamed(t *testing.T) {
	assert.Equal(t, []string{"jpg is written as a still, so only the first of 3 frames is kept; webp and gif keep them all"},
		warningsOfVariant(t, animation(t, 0), "format=jpg"))
	assert.Empty(t, warningsOfVariant(t, animation(t, 0), "format=jpg&page=1"))
	assert.Empty(t, warningsOfVariant(t, animation(t, 0), "format=webp"))
}

func TestStripFalseKeepsTheResolution(t *testing.T) {
	for _, format := range []string{"jpg", "png", "tiff"} {
		header := render(t, pressPhoto(t), "w=32&strip=false&format="+format).header
		assert.InDelta(t, 300, header.Resolution()*25.4, 0.1, format)
	}
}
