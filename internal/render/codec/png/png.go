// Package png writes PNG files of few colours. libvips takes no given palette, and Go's image/png does not interlace.
package png

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"

	"github.com/offprint-dev/offprint/internal/render/codec/palette"
)

// The colour types of the PNG specification.
const (
	greyType    = 0
	paletteType = 3
)

// Options say how a picture is stored.
type Options struct {
	Interlace bool
	// Compression is zlib's level, from 0 to 9.
	Compression int
	// Grey says that the colours are opaque greys. They then need no palette, unless one saves bits.
	Grey bool
	// Alpha keeps the mark of transparency, even if every colour is opaque.
	Alpha bool
}

// A pass is a grid of pixels that are stored together.
type pass struct{ left, top, across, down int }

var adam7 = []pass{{0, 0, 8, 8}, {4, 0, 8, 8}, {0, 4, 4, 8}, {2, 0, 4, 4}, {0, 2, 2, 4}, {1, 0, 2, 2}, {0, 1, 1, 2}}

// Encode writes a picture with the fewest bits a pixel that hold its palette.
func Encode(picture palette.Indexed, options Options) ([]byte, error) {
	depth := 1
	for 1<<depth < len(picture.Colors) {
		depth *= 2
	}
	colorType := byte(paletteType)
	if options.Grey && depth == 8 {
		colorType = greyType
	}
	var values [palette.MostColors]byte
	for index, c := range picture.Colors {
		values[index] = byte(index)
		if colorType == greyType {
			values[index] = c.R
		}
	}
	passes, interlace := []pass{{across: 1, down: 1}}, byte(0)
	if options.Interlace {
		passes, interlace = adam7, 1
	}
	var rows []byte
	for _, grid := range passes {
		rows = appendRows(rows, picture, grid, &values, depth)
	}
	compressed, err := compress(rows, options.Compression)
	if err != nil {
		return nil, fmt.Errorf("compress a PNG's rows: %w", err)
	}

	header := binary.BigEndian.AppendUint32(nil, uint32(picture.Width))
	header = binary.BigEndian.AppendUint32(header, uint32(picture.Height))
	header = append(header, byte(depth), colorType, 0, 0, interlace)
	chunks := []chunk{{name: "IHDR", data: header}}
	if colorType == paletteType {
		chunks = append(chunks, paletteChunks(picture, options.Alpha)...)
	}
	return join(append(chunks, chunk{name: "IDAT", data: compressed})), nil
}

// appendRows packs the rows of a pass. They are not filtered, because predicting an index from its neighbours only scrambles it.
func appendRows(rows []byte, picture palette.Indexed, grid pass, values *[palette.MostColors]byte, depth int) []byte {
	const noFilter = 0
	if grid.left >= picture.Width {
		return rows
	}
	for y := grid.top; y < picture.Height; y += grid.down {
		rows = append(rows, noFilter)
		freeBits := 0
		for x := grid.left; x < picture.Width; x += grid.across {
			if freeBits == 0 {
				rows = append(rows, 0)
				freeBits = 8
			}
			freeBits -= depth
			rows[len(rows)-1] |= values[picture.Indexes[y*picture.Width+x]] << freeBits
		}
	}
	return rows
}

func compress(rows []byte, level int) ([]byte, error) {
	var compressed bytes.Buffer
	writer, err := zlib.NewWriterLevel(&compressed, level)
	if err != nil {
		return nil, err
	}
	if _, err := writer.Write(rows); err != nil {
		return nil, err
	}
	if err := writer.Close(); err != nil {
		return nil, err
	}
	return compressed.Bytes(), nil
}

func paletteChunks(picture palette.Indexed, keepAlpha bool) []chunk {
	var colors, alphas []byte
	needed := 0 // Colours past the end of the alphas are opaque.
	for i, c := range picture.Colors {
		colors = append(colors, c.R, c.G, c.B)
		alphas = append(alphas, c.A)
		if c.A != 255 || (keepAlpha && i == 0) {
			needed = i + 1
		}
	}
	chunks := []chunk{{name: "PLTE", data: colors}}
	if needed > 0 {
		chunks = append(chunks, chunk{name: "tRNS", data: alphas[:needed]})
	}
	return chunks
}
