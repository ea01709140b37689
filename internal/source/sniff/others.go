package sniff

import (
	"bytes"
	"fmt"
)

// otherFormats are those that people take for images which any tool reads.
var otherFormats = []struct {
	offset    int
	signature string
	name      string
}{
	{signature: "IIRO", name: "a camera raw file (Olympus ORF)"},
	{signature: "IIRS", name: "a camera raw file (Olympus ORF)"},
	{signature: "MMOR", name: "a camera raw file (Olympus ORF)"},
	{signature: "IIU\x00", name: "a camera raw file (Panasonic RW2)"},
	{signature: "FUJIFILMCCD-RAW", name: "a camera raw file (Fujifilm RAF)"},
	{signature: "FOVb", name: "a camera raw file (Sigma X3F)"},
	{signature: "\x00MRM", name: "a camera raw file (Minolta MRW)"},
	{offset: 4, signature: "ftypcrx ", name: "a camera raw file (Canon CR3)"},
	{offset: 6, signature: "HEAPCCDR", name: "a camera raw file (Canon CRW)"},
	{signature: "8BPS", name: "a Photoshop document"},
	{signature: "gimp xcf", name: "a GIMP document"},
	{signature: "v/1\x01", name: "an OpenEXR picture"},
	{signature: "II\xbc\x01", name: "a JPEG XR picture"},
	{signature: "%!PS", name: "PostScript"},
	{signature: "\xc5\xd0\xd3\xc6", name: "PostScript"},
}

// Refusal says why a file is not read, for which Format returns nothing. It names the file's format if that is a known one.
func Refusal(head []byte) string {
	for _, other := range otherFormats {
		if len(head) > other.offset && bytes.HasPrefix(head[other.offset:], []byte(other.signature)) {
			return fmt.Sprintf("the file is %s, which is not read; export it as %s", other.name, Readable)
		}
	}
	return "the file is not " + Readable
}
