package notice

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const licensed = `<rdf:RDF xmlns:rdf="` + rdfSpace + `" xmlns:p="` + plusSpace + `" xmlns:d="` + dcSpace + `" xmlns:other="urn:other">
<rdf:Description other:place="Oslo">
  <p:Licensor><rdf:Seq><rdf:li p:LicensorURL="https://example.com/?a&amp;b" p:LicensorTelephone1="555"/></rdf:Seq></p:Licensor>
  <other:Ingredients><rdf:Description><d:creator>Somebody else</d:creator></rdf:Description></other:Ingredients>
</rdf:Description></rdf:RDF>`

func TestOnlyThePicturesOwnNoticeIsKeptOfXMP(t *testing.T) {
	notice, err := Read(Blocks{XMP: []byte(licensed)})
	require.NoError(t, err)
	assert.Equal(t, `<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="`+rdfSpace+`">`+
		`<rdf:Description rdf:about="" xmlns:plus="`+plusSpace+`">`+
		`<plus:Licensor><rdf:Seq><rdf:li plus:LicensorURL="https://example.com/?a&amp;b"></rdf:li></rdf:Seq></plus:Licensor>`+
		`</rdf:Description></rdf:RDF></x:xmpmeta>`, string(notice.xmpPacket()))
}

func TestABrokenBlockIsNamedAndTheOthersAreKept(t *testing.T) {
	notice, err := Read(Blocks{
		EXIF: []byte("II*\x00\xff\xff\x00\x00"),
		XMP:  []byte("<a><b></a>"),
		IPTC: []byte("\x1c\x02\x74\x00\x03\xa9 A"),
	})
	require.EqualError(t, err, "the source's EXIF and XMP cannot be read in full")
	assert.Equal(t, []dataset{{number: 116, text: "© A"}}, notice.iptc)
}

func FuzzNotice(f *testing.F) {
	seed := Notice{exif: []exifText{{tag: artistTag, text: "Somebody"}}, iptc: []dataset{{number: 80, text: "A"}}}
	f.Add(seed.exifBlock(), append([]byte(photoshopPrefix), seed.iptcAsResource()...), []byte(licensed))
	f.Fuzz(func(t *testing.T, exif, iptc, xmp []byte) {
		first, _ := Read(Blocks{EXIF: exif, IPTC: iptc, XMP: xmp})
		second, err := Read(Blocks{EXIF: first.exifBlock(), IPTC: first.iptcRecords(), XMP: first.xmpPacket()})
		require.NoError(t, err)
		assert.Equal(t, first.exif, second.exif)
		assert.Equal(t, first.iptc, second.iptc)
		assert.Len(t, second.xmp, len(first.xmp))
	})
}
