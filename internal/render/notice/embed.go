package notice

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"slices"

	"golang.org/x/image/webp"
)

func embedInJPEG(file []byte, n Notice) ([]byte, error) {
	const app0, app1, app13 = 0xe0, 0xe1, 0xed
	var segments []byte
	for _, segment := range []struct {
		marker  byte
		prefix  string
		content []byte
	}{
		{marker: app1, prefix: exifPrefix, content: n.exifBlock()},
		{marker: app1, prefix: "http://ns.adobe.com/xap/1.0/\x00", content: n.xmpPacket()},
		{marker: app13, prefix: photoshopPrefix, content: n.iptcAsResource()},
	} {
		if segment.content == nil {
			continue
		}
		size := 2 + len(segment.prefix) + len(segment.content)
		if size > math.MaxUint16 {
			return nil, errors.New("the notice is longer than the 64 kB that a JPEG holds")
		}
		segments = binary.BigEndian.AppendUint16(append(segments, 0xff, segment.marker), uint16(size))
		segments = slices.Concat(segments, []byte(segment.prefix), segment.content)
	}
	at := 2 // after the start mark
	if file[at+1] == app0 {
		at += 2 + int(binary.BigEndian.Uint16(file[at+2:])) // JFIF's segment must stay first.
	}
	return slices.Concat(file[:at], segments, file[at:]), nil
}

func embedInPNG(file []byte, n Notice) []byte {
	const afterHeader = 33 // the signature and the IHDR chunk
	var chunks []byte
	if block := n.exifBlock(); block != nil {
		chunks = appendPNGChunk(chunks, "eXIf", block)
	}
	if packet := n.xmpPacket(); packet != nil {
		const uncompressedXMP = "XML:com.adobe.xmp\x00\x00\x00\x00\x00"
		chunks = appendPNGChunk(chunks, "iTXt", append([]byte(uncompressedXMP), packet...))
	}
	return slices.Concat(file[:afterHeader], chunks, file[afterHeader:])
}

func appendPNGChunk(chunks []byte, name string, data []byte) []byte {
	named := append([]byte(name), data...)
	chunks = binary.BigEndian.AppendUint32(chunks, uint32(len(data)))
	chunks = append(chunks, named...)
	return binary.BigEndian.AppendUint32(chunks, crc32.ChecksumIEEE(named))
}

// Places in a WebP file, and the flags of its VP8X chunk.
const (
	riffHeaderSize = 12
	firstChunkData = riffHeaderSize + 8

	alphaFlag = 0x10
	exifFlag  = 0x08
	xmpFlag   = 0x04
)

func embedInWebP(file []byte, n Notice) ([]byte, error) {
	file, err := extendedWebP(file)
	if err != nil {
		return nil, err
	}
	if block := n.exifBlock(); block != nil {
		file[firstChunkData] |= exifFlag
		file = appendWebPChunk(file, "EXIF", block)
	}
	if packet := n.xmpPacket(); packet != nil {
		file[firstChunkData] |= xmpFlag
		file = appendWebPChunk(file, "XMP ", packet)
	}
	binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-8))
	return file, nil
}

// extendedWebP returns a copy of the file that starts with a VP8X chunk, without which there can be no metadata.
func extendedWebP(file []byte) ([]byte, error) {
	firstChunk := string(file[riffHeaderSize:][:4])
	if firstChunk == "VP8X" {
		return slices.Clone(file), nil
	}
	size, err := webp.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return nil, errUnexpectedLayout
	}
	header := make([]byte, 4) // the flags
	if firstChunk == "VP8L" {
		header[0] = file[firstChunkData+4] & alphaFlag // A lossless picture says it with the same bit.
	}
	for _, side := range []int{size.Width, size.Height} {
		header = append(header, binary.LittleEndian.AppendUint32(nil, uint32(side-1))[:3]...)
	}
	extended := appendWebPChunk(slices.Clone(file[:riffHeaderSize]), "VP8X", header)
	return append(extended, file[riffHeaderSize:]...), nil
}

func appendWebPChunk(file []byte, name string, data []byte) []byte {
	file = binary.LittleEndian.AppendUint32(append(file, name...), uint32(len(data)))
	return padded(append(file, data...))
}
