package main

import (
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

// A reference is a photo at full resolution, upright and in sRGB, as libvips alone makes it.
type reference struct {
	vips.Scope
	full    *vips.Pixels
	resized map[plan.Size][]float64
}

func newReference(file string) *reference {
	r := &reference{resized: map[plan.Size][]float64{}}
	photo := r.Call("jpegload", vips.Text("filename", file)).Op("autorot")
	if photo.BlobField("icc-profile-data") != nil {
		photo = photo.Op("icc_transform",
			vips.Text("output_profile", "srgb"), vips.Bool("embedded", true), vips.Text("intent", "perceptual"))
	}
	r.full = must(photo.To("srgb").Pixels())
	return r
}

func decodeFile(scope *vips.Scope, encoded []byte) vips.Image {
	loader := map[string]string{"jpg": "jpegload", "webp": "webpload", "avif": "heifload"}[sniff.Format(encoded)]
	return scope.Call(loader+"_buffer", vips.Blob("buffer", encoded))
}

func luma(picture vips.Image) []float64 {
	pixels := must(picture.To("srgb").Pixels())
	values := make([]float64, pixels.W*pixels.H)
	for i := range values {
		rgb := pixels.Samples()[i*pixels.Bands:]
		values[i] = 0.299*float64(rgb[0]) + 0.587*float64(rgb[1]) + 0.114*float64(rgb[2])
	}
	return values
}

// ssim compares an encoded variant's luma with one Lanczos3 step from full resolution, in 8x8 windows that overlap by half.
func (r *reference) ssim(encoded []byte) float64 {
	var scope vips.Scope
	defer scope.Close()
	variant := decodeFile(&scope, encoded)
	size := variant.Size()
	if r.resized[size] == nil {
		r.resized[size] = luma(scope.Wrap(r.full).Op("resize", vips.Floats("scale", float64(size.W)/float64(r.full.W)),
			vips.Floats("vscale", float64(size.H)/float64(r.full.H)), vips.Text("kernel", "lanczos3"), vips.Floats("gap", 0)))
	}
	return meanSSIM(r.resized[size], luma(variant), size)
}

func meanSSIM(want, got []float64, size plan.Size) float64 {
	const side = 8
	// These keep the quotient stable in dark or flat windows: (0.01 * 255)² and (0.03 * 255)².
	const c1, c2 = 6.5025, 58.5225
	var total, windows float64
	for top := 0; top+side <= size.H; top += side / 2 {
		for left := 0; left+side <= size.W; left += side / 2 {
			var meanA, meanB, squares, products float64
			for i := range side * side {
				at := (top+i/side)*size.W + left + i%side
				a, b := want[at], got[at]
				meanA += a / 64
				meanB += b / 64
				squares += (a*a + b*b) / 64
				products += a * b / 64
			}
			means := meanA*meanA + meanB*meanB
			total += (2*meanA*meanB + c1) * (2*(products-meanA*meanB) + c2) / ((means + c1) * (squares - means + c2))
			windows++
		}
	}
	return total / windows
}
