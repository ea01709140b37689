package tiff

import (
	"fmt"
	"slices"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// Compressions.
const (
	uncompressed = 1
	oldJPEG      = 6
	newJPEG      = 7
)

// compressionNames has those that a build of libtiff may lack.
var compressionNames = map[int]string{
	6: "old-style JPEG", 9: "JBIG (T.85)", 10: "JBIG (T.43)", 32895: "IT8 CT", 32896: "IT8 line work", 32908: "Pixar film",
	33003: "Aperio JPEG 2000", 33005: "Aperio JPEG 2000", 34661: "JBIG", 34712: "JPEG 2000", 34715: "JBIG2", 34887: "LERC",
	34892: "lossy DNG", 34925: "LZMA", 34933: "PNG", 34934: "JPEG XR", 50000: "Zstandard", 50001: "WebP",
	50002: "JPEG XL", 52546: "JPEG XL",
}

// Photometric interpretations.
const (
	whiteIsZero = 0
	blackIsZero = 1
	rgb         = 2
	palette     = 3
	mask        = 4
	inks        = 5
	yCbCr       = 6
	cieLab      = 8
	iccLab      = 9
	ituLab      = 10
	colorFilter = 32803
	logL        = 32844
	logLuv      = 32845
	linearRaw   = 34892
)

// colorCounts has the channels of each interpretation that can be read.
var colorCounts = map[int]int{whiteIsZero: 1, blackIsZero: 1, rgb: 3, palette: 1, mask: 1, inks: 4, yCbCr: 3, cieLab: 3, logL: 1, logLuv: 3}

// Sample formats.
const (
	unsigned = 1
	signed   = 2
	floating = 3
	untyped  = 4
)

// Kinds of extra sample.
const (
	premultipliedAlpha = 1
	straightAlpha      = 2
)

// Picture is a directory that can be read. Its exported fields describe the samples that Decode writes.
type Picture struct {
	Directory
	Width, Height int
	// Colors is 1 for grey, 3 for RGB and 4 for CMYK. Straight alpha may follow them.
	Colors int
	Alpha  bool
	// SampleBytes is 1 or 2 for whole numbers, and 4 for floats of linear light.
	SampleBytes int
	// DroppedChannels counts those that are neither colour nor alpha, such as a spot colour, a saved selection or infrared.
	DroppedChannels int

	compression   int
	photometric   int
	bits          int
	format        int
	channels      int
	storedColors  int
	alphaChannel  int
	premultiplied bool
	planar        bool
	tiled         bool
	// A block is a strip or a tile.
	blockWidth, blockHeight int
}

// Picture refuses a directory that is cut short, or that cannot be read.
func (d Directory) Picture() (*Picture, error) {
	const separatePlanes = 2
	if d.isCut() {
		return nil, decoder.ErrTruncated
	}
	p := &Picture{
		Directory:   d,
		Width:       d.number(tagWidth, 0),
		Height:      d.number(tagHeight, 0),
		compression: d.number(tagCompression, uncompressed),
		bits:        d.number(tagBitsPerSample, 1),
		format:      d.number(tagSampleFormat, unsigned),
		channels:    d.number(tagSamplesPerPixel, 1),
		tiled:       d.has(tagTileWidth),
	}
	if p.format == untyped {
		p.format = unsigned
	}
	p.planar = p.channels > 1 && d.number(tagPlanarConfig, 1) == separatePlanes
	p.blockWidth = d.number(tagTileWidth, p.Width)
	p.blockHeight = min(d.number(tagRowsPerStrip, p.Height), p.Height)
	if p.tiled {
		p.blockHeight = d.number(tagTileHeight, 0)
	}
	if min(p.Width, p.Height, p.blockWidth, p.blockHeight, p.bits, p.channels) < 1 || p.channels > 1<<16 {
		return nil, fmt.Errorf("the header is malformed: %dx%d, %d samples of %d bits", p.Width, p.Height, p.channels, p.bits)
	}
	if err := p.checkCompression(); err != nil {
		return nil, err
	}
	if err := p.checkSamples(); err != nil {
		return nil, err
	}
	if err := p.readColors(); err != nil {
		return nil, err
	}
	p.readExtraChannels()
	return p, nil
}

func (p *Picture) checkCompression() error {
	const horizontal = 2
	if !hasCodec(p.compression) {
		if name, known := compressionNames[p.compression]; known {
			return decoder.Unsupported("%s compression", name)
		}
		return decoder.Unsupported("TIFF compression %d", p.compression)
	}
	if p.compression == newJPEG && p.bits != 8 {
		return decoder.Unsupported("%d-bit JPEG compression", p.bits)
	}
	isPredicted := p.compression != uncompressed && p.number(tagPredictor, 1) == horizontal
	if isPredicted && p.bits > 1 && !slices.Contains([]int{8, 16, 32, 64}, p.bits) {
		return decoder.Unsupported("a predictor on %d-bit samples", p.bits)
	}
	return nil
}

func (p *Picture) checkSamples() error {
	depths := p.numbers(tagBitsPerSample)
	switch {
	case slices.ContainsFunc(depths[:min(len(depths), p.channels)], func(bits int) bool { return bits != p.bits }):
		return decoder.Unsupported("channels of different depths")
	case p.format > floating:
		return decoder.Unsupported("complex numbers as samples")
	case p.format == floating && !slices.Contains([]int{16, 24, 32, 64}, p.bits):
		return decoder.Unsupported("%d-bit floating-point samples", p.bits)
	case p.bits > 32 && p.bits != 64:
		return decoder.Unsupported("%d-bit samples", p.bits)
	case p.number(tagImageDepth, 1) > 1:
		return decoder.Unsupported("a volume in place of a flat picture")
	}
	return nil
}

// assumedPhotometric stands in for a tag that is required, and yet left out.
func (p *Picture) assumedPhotometric() int {
	switch {
	case p.compression == oldJPEG:
		return yCbCr
	case p.channels >= 3:
		return rgb
	case p.bits == 1:
		return whiteIsZero
	}
	return blackIsZero
}

func (p *Picture) readColors() error {
	const processInks = 1
	p.photometric = p.number(tagPhotometric, p.assumedPhotometric())
	p.storedColors = colorCounts[p.photometric]
	if !p.has(tagSamplesPerPixel) && p.compression == oldJPEG {
		p.channels = max(p.storedColors, 1)
	}
	if p.channels == 1 && (p.photometric == cieLab || p.photometric == yCbCr) {
		p.storedColors = 1 // lightness alone
	}
	switch {
	case p.photometric == iccLab || p.photometric == ituLab:
		return decoder.Unsupported("the ICC or ITU encoding of Lab")
	case p.storedColors == 0:
		return decoder.Unsupported("photometric interpretation %d", p.photometric)
	case p.photometric == inks && (p.channels < 4 || p.number(tagInkSet, processInks) != processInks):
		return decoder.Unsupported("inks other than cyan, magenta, yellow and black")
	case p.photometric == yCbCr && p.compression != newJPEG && slices.Equal(p.numbers(tagSubsampling), []int{4, 4}):
		return decoder.Unsupported("chroma that is subsampled 4x4") // libtiff leaves out the last pixels of a strip
	case p.photometric == palette && p.bits > 16:
		return decoder.Unsupported("a palette of %d bits", p.bits)
	case p.channels < p.storedColors:
		return fmt.Errorf("%d samples are too few for photometric interpretation %d", p.channels, p.photometric)
	}

	p.Colors = p.storedColors
	if p.photometric == palette || p.needsConversion() {
		p.Colors = 3
	}
	switch {
	case p.needsConversion() || p.bits <= 8:
		p.SampleBytes = 1
	case p.format == floating && p.photometric == rgb:
		p.SampleBytes = 4
	default:
		p.SampleBytes = 2
	}
	return nil
}

// readExtraChannels takes the first channel that says it is alpha. Where the file does not say, a lone extra channel is that.
func (p *Picture) readExtraChannels() {
	p.DroppedChannels = p.channels - p.storedColors
	kinds := p.numbers(tagExtraSamples)
	if len(kinds) == 0 && p.DroppedChannels == 1 {
		kinds = []int{straightAlpha}
	}
	kinds = kinds[max(len(kinds)-p.DroppedChannels, 0):]
	at := slices.IndexFunc(kinds, func(kind int) bool { return kind == premultipliedAlpha || kind == straightAlpha })
	if at < 0 || p.needsConversion() {
		return
	}
	p.Alpha = true
	p.alphaChannel = p.channels - len(kinds) + at
	p.premultiplied = kinds[at] == premultipliedAlpha
	p.DroppedChannels--
}

// needsConversion reports whether libtiff has to turn the samples into RGB.
func (p *Picture) needsConversion() bool {
	isLumaAndChroma := p.photometric == yCbCr && p.storedColors == 3
	return isLumaAndChroma || p.compression == oldJPEG || p.photometric == logL || p.photometric == logLuv
}

// Bands returns the samples of a decoded pixel.
func (p *Picture) Bands() int {
	if p.Alpha {
		return p.Colors + 1
	}
	return p.Colors
}

// IsSigned reports whether the samples are whole numbers that can be negative, as measurements are.
func (p *Picture) IsSigned() bool { return p.format == signed && !p.needsConversion() && !p.IsLab() }

// IsFloat reports whether the samples are floats, of which the standard gives neither the range nor the curve.
func (p *Picture) IsFloat() bool { return p.format == floating && !p.needsConversion() }

// IsLab reports whether the colours are CIELAB, which only libvips reads.
func (p *Picture) IsLab() bool { return p.photometric == cieLab && p.storedColors == 3 }

// IsCommon reports whether libvips reads the picture rightly. That is better than Decode, since it holds only a few rows.
// Its first bands are then the same as those of Decode.
func (p *Picture) IsCommon() bool {
	if p.Page() == 0 || !p.has(tagPhotometric) || (p.planar && p.tiled) || p.isSparse() {
		return false
	}
	if p.Alpha && p.alphaChannel != p.storedColors {
		return false
	}
	isWholeBytes := p.format == unsigned && (p.bits == 8 || p.bits == 16)
	isPacked := p.format == unsigned && p.channels == 1 && slices.Contains([]int{1, 2, 4, 8}, p.bits)
	isFloat := p.format == floating && p.bits == 32
	switch {
	case p.compression == oldJPEG:
		return false
	case p.IsLab():
		return p.bits == 8 || p.bits == 16
	case p.premultiplied:
		return false // libvips takes the last band for the alpha, and guesses its range
	case p.photometric == yCbCr:
		return p.compression == newJPEG && p.channels == 3 && !p.planar
	case p.photometric == palette:
		return isPacked
	case p.photometric == whiteIsZero:
		return isPacked || (isWholeBytes && p.channels == 1)
	case p.photometric == blackIsZero:
		return isPacked || isWholeBytes || isFloat
	case p.photometric == rgb:
		return isWholeBytes || isFloat
	}
	return p.photometric == inks && isWholeBytes
}

// isSparse reports whether blocks are left out because they are all zeros, as GDAL does.
func (p *Picture) isSparse() bool {
	offsets, sizes := p.blocks()
	return slices.Contains(offsets, 0) && slices.Contains(sizes, 0)
}
