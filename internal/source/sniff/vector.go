package sniff

import "regexp"

var (
	svgRoot = regexp.MustCompile(`(?s)^(?:\x{feff})?(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)*<(?:\w+:)?svg[\s>/]`)
	pdfMark = regexp.MustCompile(`^(?:\x{feff})?\s*%PDF-`)
)

// vectorFormat returns "pdf", "svg" or "".
func vectorFormat(head []byte) string {
	if pdfMark.Match(head) {
		return "pdf"
	}
	if svgRoot.Match(head) {
		return "svg"
	}
	return ""
}
