package vips

// #include "vips.h"
import "C"

import (
	"github.com/offprint-dev/offprint/internal/plan"
)

// Image is a lazy libvips image, or the error that kept it from being made.
// Operations pass an error on, so a chain of them needs one check at its end.
type Image struct {
	scope  *Scope
	c      *C.VipsImage
	err    error
	pixels *Pixels // set while the image is exactly this buffer
}

// Err returns the first error in the chain that made the image.
func (i Image) Err() error { return i.err }

// Scope returns the scope that owns what is derived from the image.
func (i Image) Scope() *Scope { return i.scope }

// Size returns the width and height; a failed image counts as one pixel.
func (i Image) Size() plan.Size {
	if i.err != nil {
		return plan.Size{W: 1, H: 1}
	}
	return plan.Size{W: int(i.c.Xsize), H: int(i.c.Ysize)}
}

// Bands returns the number of channels.
func (i Image) Bands() int {
	if i.err != nil {
		return 1
	}
	return int(i.c.Bands)
}

// Space returns libvips's name for the colour space, such as "srgb", "b-w" or "cmyk".
func (i Image) Space() string {
	if i.err != nil {
		return ""
	}
	return C.GoString(C.vips_enum_nick(C.vips_interpretation_get_type(), C.int(C.vips_image_guess_interpretation(i.c))))
}

// SampleType returns libvips's name for the type of a sample, such as "uchar".
func (i Image) SampleType() string {
	if i.err != nil {
		return ""
	}
	return C.GoString(C.vips_enum_nick(C.vips_band_format_get_type(), C.int(i.c.BandFmt)))
}

// Offset returns where a cropped image lay in its parent.
func (i Image) Offset() (x, y int) {
	if i.err != nil {
		return 0, 0
	}
	return -int(i.c.Xoffset), -int(i.c.Yoffset)
}

// Op runs an operation that takes the image as "in".
func (i Image) Op(name string, args ...Arg) Image {
	return i.scope.Call(name, append(args, With("in", i))...)
}

// Crop returns a rectangle of the image.
func (i Image) Crop(r plan.Rect) Image {
	if r == (plan.Rect{Size: i.Size()}) {
		return i
	}
	return i.scope.Call("extract_area", With("input", i), Int("left", r.X), Int("top", r.Y), Int("width", r.W), Int("height", r.H))
}

// Slice returns count bands, from first on.
func (i Image) Slice(first, count int) Image {
	if first == 0 && count == i.Bands() {
		return i
	}
	return i.Op("extract_band", Int("band", first), Int("n", count))
}

// Join appends the bands of another image.
func (i Image) Join(other Image) Image {
	if i.err != nil {
		return i.scope.Fail(i.err)
	}
	if other.err != nil {
		return i.scope.Fail(other.err)
	}
	joined := C.op_join(i.c, other.c)
	if joined == nil {
		return i.scope.Fail(lastError())
	}
	return i.scope.adopt(joined)
}

// Composite lays an image with alpha over this one. The mode is one of libvips's blend modes.
func (i Image) Composite(overlay Image, mode string, x, y int) Image {
	return i.scope.Call("composite2", With("base", i), With("overlay", overlay), Text("mode", mode), Int("x", x), Int("y", y))
}

// Linear returns scale * sample + offset as floats, with one value or one a band.
func (i Image) Linear(scale, offset []float64) Image {
	return i.Op("linear", Floats("a", scale...), Floats("b", offset...))
}

// Rounded returns the samples as bytes. A plain cast would round down, and darken.
func (i Image) Rounded() Image {
	if i.SampleType() == "uchar" {
		return i
	}
	return i.Op("linear", Floats("a", 1), Floats("b", 0.5), Bool("uchar", true))
}

// As relabels the colour space, and leaves the samples alone.
func (i Image) As(space string) Image { return i.Op("copy", Text("interpretation", space)) }

// To converts to another colour space.
func (i Image) To(space string) Image { return i.Op("colourspace", Text("space", space)) }

// Percentile returns the sample value that the given share of pixels lies below.
func (i Image) Percentile(percent float64) (value int, err error) {
	err = i.scope.run("percent", []Arg{With("in", i), Floats("percent", percent)}, func(op *C.VipsOperation) {
		value = int(C.op_get_number(op, i.scope.text("threshold")))
	})
	return value, err
}

// Max returns the largest sample, rounded down.
func (i Image) Max() (value int, err error) {
	err = i.scope.run("max", []Arg{With("in", i)}, func(op *C.VipsOperation) {
		value = int(C.op_get_number(op, i.scope.text("out")))
	})
	return value, err
}

// Save encodes the image with a saver such as "webpsave".
func (i Image) Save(saver string, args ...Arg) ([]byte, error) {
	return i.scope.Bytes(saver+"_buffer", "buffer", append(args, With("in", i))...)
}
