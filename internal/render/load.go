package render

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A loader is named outright, so that libvips never guesses and nothing falls through to ImageMagick.
type loader struct {
	name          string
	paged         bool
	animated      bool
	vector        bool
	upright       bool  // the decoder has applied the orientation, whatever EXIF says
	bytesPerPixel int64 // that the decoder holds for a whole frame
}

var loaders = map[string]loader{
	"jpg":  {name: "jpegload"},
	"png":  {name: "pngload"},
	"gif":  {name: "gifload", paged: true, animated: true, bytesPerPixel: 8},
	"webp": {name: "webpload", paged: true, animated: true, bytesPerPixel: 12},
	"avif": {name: "heifload", paged: true, upright: true, bytesPerPixel: 12},
	"heic": {name: "heifload", paged: true, upright: true, bytesPerPixel: 12},
	"tiff": {name: "tiffload", paged: true, bytesPerPixel: 4},
	"jp2":  {name: "jp2kload", bytesPerPixel: 16},
	"jxl":  {name: "jxlload", bytesPerPixel: 32},
	"bmp":  {name: "magickload", bytesPerPixel: 12},
	"svg":  {name: "svgload", vector: true},
	"pdf":  {name: "pdfload", vector: true, paged: true},
}

// load opens a page lazily. Page 0 is the one that the file puts forward.
func (s *Source) load(scope *vips.Scope, page int, args ...vips.Arg) vips.Image {
	args = append(args, vips.Text("access", "sequential"), vips.Text("fail_on", "truncated"))
	if page > 1 {
		args = append(args, vips.Int("page", page-1))
	}
	name, file := s.loader.name, vips.Text("filename", s.input.File)
	switch s.loader.name {
	case "svgload": // without a base URL, librsvg follows no reference to a file or the network
		name, file = "svgload_buffer", vips.Blob("buffer", s.file)
	case "magickload": // libvips has no BMP loader; the prefix keeps ImageMagick to that one coder
		file = vips.Text("filename", "bmp:"+s.input.File)
	case "heifload":
		if mended := mendPropertyOrder(s.file); mended != nil {
			name, file = "heifload_buffer", vips.Blob("buffer", mended)
		}
	}
	return scope.Call(name, append(args, file)...)
}

// claimedSize reads the size of formats whose loaders would allocate, or give
// up with a vaguer error, before they report it. It is zero for the rest.
func claimedSize(format string, file []byte) plan.Size {
	if len(file) < 26 {
		return plan.Size{}
	}
	little, big := binary.LittleEndian, binary.BigEndian
	signed := func(at int) int { return int(math.Abs(float64(int32(little.Uint32(file[at:]))))) }
	switch {
	case format == "png":
		return plan.Size{W: int(big.Uint32(file[16:])), H: int(big.Uint32(file[20:]))}
	case format == "bmp" && little.Uint32(file[14:]) == 12:
		return plan.Size{W: int(little.Uint16(file[18:])), H: int(little.Uint16(file[20:]))}
	case format == "bmp":
		return plan.Size{W: signed(18), H: signed(22)}
	}
	return plan.Size{}
}

// isOutOfMemory finds errors that are the machine's doing, so that another attempt may succeed.
func isOutOfMemory(err error) bool {
	lower := strings.ToLower(err.Error())
	return strings.Contains(lower, "out of memory") || strings.Contains(lower, "insufficient memory")
}

// damaged turns a decoder's error into the fault that tells the user what to do.
func (s *Source) damaged(err error) error {
	detail := strings.ReplaceAll(err.Error(), s.input.File, "the file")
	lower := strings.ToLower(detail)
	switch {
	case isOutOfMemory(err):
		return err
	case strings.Contains(lower, "too large"), strings.Contains(lower, "exceeds"), strings.Contains(lower, "maximum supported image"):
		return fault.New(fault.SourceTooLarge, "the source is larger than its decoder can read (%s)", detail)
	case strings.Contains(lower, "unsupported"), strings.Contains(lower, "not supported"), strings.Contains(lower, "encrypted"):
		return fault.New(fault.Unsupported,
			"the %s file uses a feature that its decoder lacks; export it again with plain settings (%s)", s.Format, detail)
	}
	return fault.New(fault.Damaged, "the %s file is truncated or damaged; upload it again, or export it anew (%s)", s.Format, detail)
}

// draw rasterises the part of an SVG or PDF that a resize needs, at the size that it needs.
func (s *Source) draw(scope *vips.Scope, resize vips.Resize) vips.Image {
	const cairoSide = 32000
	from, to := resize.From, resize.To
	scale := min(
		max(float64(to.W)/from.W, float64(to.H)/from.H),
		math.Sqrt(float64(4*to.Pixels()+4e6)/(from.W*from.H)), // a stretch must not draw far more than it keeps
		cairoSide/float64(max(s.Stored.W, s.Stored.H)),
	)
	scale = max(scale, 1/float64(min(s.Stored.W, s.Stored.H)))
	drawn, _ := s.toWorkingSpace(s.load(scope, s.input.Page, vips.Floats("scale", scale)))
	size := drawn.Size()
	across, down := float64(size.W)/float64(s.Stored.W), float64(size.H)/float64(s.Stored.H)
	from = plan.Area{X: from.X * across, Y: from.Y * down, W: from.W * across, H: from.H * down}

	part := plan.Rect{X: int(from.X), Y: int(from.Y)}
	part.W = min(int(from.W)+2, size.W-part.X) // the area may cut through a pixel at either end
	part.H = min(int(from.H)+2, size.H-part.Y)
	from.X -= float64(part.X)
	from.Y -= float64(part.Y)
	resize.From = from

	pyramid, err := scope.NewPyramid(vips.NewLayout(part.Size, drawn.Bands(), 1))
	if err != nil {
		return scope.Fail(err)
	}
	if err := pyramid.Fill(drawn.Crop(part)); err != nil {
		return scope.Fail(s.damaged(err))
	}
	return scope.Resample(pyramid, 0, resize)
}
