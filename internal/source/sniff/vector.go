package sniff

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"regexp"
	"unicode/utf16"
	"unicode/utf8"
)

var (
	// svgRoot takes the DOCTYPE for enough, since Illustrator's entities can fill the head.
	svgRoot = regexp.MustCompile(`(?s)^(?:\x{feff})?(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)*` +
		`(?:<(?:\w+:)?svg[\s>/]|<!DOCTYPE\s+svg[\s\[])`)
	pdfMark = regexp.MustCompile(`^(?:\x{feff})?\s*%PDF-`)
	// latePDFMark wants an object as well, since any text may mention the header.
	latePDFMark = regexp.MustCompile(`%PDF-\d\.\d[^\r\n]*[\r\n](?:\s|%[^\r\n]*[\r\n])*\d+\s+\d+\s+obj`)
	// container matches a ZIP archive, a multipart form and PostScript, which can hold a PDF without being one.
	container = regexp.MustCompile(`^(?:PK\x03\x04|--|%!PS)`)
)

// vectorFormat returns "pdf", "svg" or "".
func vectorFormat(head []byte) string {
	if isSVG(head) {
		return "svg"
	}
	if PDFStart(head) >= 0 {
		return "pdf"
	}
	return ""
}

func isSVG(head []byte) bool {
	if reader, err := gzip.NewReader(bytes.NewReader(head)); err == nil {
		// The head ends in mid-stream, so an error is to be expected. What came before it counts.
		head, _ = io.ReadAll(io.LimitReader(reader, HeadSize))
	}
	if decoded, ok := FromUTF16(head); ok {
		head = decoded
	}
	return svgRoot.Match(head)
}

// PDFStart returns where in a file's head the PDF begins, or -1. Mail programs and scripts leave bytes before it.
func PDFStart(head []byte) int {
	head = head[:min(len(head), HeadSize)]
	if pdfMark.Match(head) {
		return bytes.Index(head, []byte("%PDF-"))
	}
	found := latePDFMark.FindIndex(head)
	if found == nil || container.Match(head) {
		return -1
	}
	return found[0]
}

// FromUTF16 converts XML to UTF-8, if its first two bytes show it to be UTF-16.
func FromUTF16(text []byte) (decoded []byte, ok bool) {
	var order binary.ByteOrder
	switch string(text[:min(len(text), 2)]) {
	case "\xff\xfe", "<\x00":
		order = binary.LittleEndian
	case "\xfe\xff", "\x00<":
		order = binary.BigEndian
	default:
		return nil, false
	}
	for ; len(text) >= 2; text = text[2:] {
		character := rune(order.Uint16(text))
		if utf16.IsSurrogate(character) && len(text) >= 4 {
			text = text[2:]
			character = utf16.DecodeRune(character, rune(order.Uint16(text)))
		}
		decoded = utf8.AppendRune(decoded, character)
	}
	return bytes.TrimPrefix(decoded, []byte("\ufeff")), true
}
