package sniff

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWhatOnlyHoldsOrMentionsAPDFIsNone(t *testing.T) {
	const pdf = "%PDF-1.7\n%\xe2\xe3\n1 0 obj\n"
	assert.Equal(t, "pdf", vectorFormat([]byte("Notice: a script's warning\n"+pdf)))
	assert.Equal(t, "svg", vectorFormat([]byte("<svg><!--"+pdf)))
	for _, head := range []string{"PK\x03\x04" + pdf, "--boundary\r\n" + pdf, "<p>A file begins with %PDF-1.7\n</p>", "\x1f\x8b"} {
		assert.Empty(t, vectorFormat([]byte(head)), head)
	}
}

func FuzzVectorFormat(f *testing.F) {
	for _, seed := range []string{"\xfe\xff\x00<\xd8\x00", "\x1f\x8b\x08", "a%PDF-1.4\n1 0 obj"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, head []byte) {
		if vectorFormat(head) == "pdf" {
			assert.True(t, bytes.HasPrefix(head[PDFStart(head):], []byte("%PDF-")))
		}
	})
}
