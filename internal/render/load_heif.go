package render

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/codec/avif"
	"github.com/offprint-dev/offprint/internal/render/heif"
	"github.com/offprint-dev/offprint/internal/render/icc"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// newHEIFLoader reads AVIF and HEIC. Package heif picks the picture and says how it is shown, so that a decoder has only pixels to give.
// That is libavif for AV1, and libheif, through libvips, for the rest.
func newHEIFLoader() loader {
	return loader{name: "heifload", paged: true, upright: true, bytesPerPixel: 14, prepare: prepareHEIF, explain: explainHEIFStructure}
}

// A heifSource is the picture of a file that a render asked for.
type heifSource struct {
	*heif.Image
	pages int
	// av1 is nil if libheif decodes the picture.
	av1 *av1Stream
}

func prepareHEIF(s *Source) error {
	h, err := chooseHEIFPicture(s, heif.Parse(s.file))
	if err != nil {
		return heifFault(s, err)
	}
	if h == nil { // A later libheif may know a structure that package heif does not.
		return nil
	}
	if feature := rareMatrix(h.codePoints().Matrix); feature != "" {
		return heifFault(s, &heif.UnsupportedError{Feature: feature})
	}
	if h.Stretched {
		s.warn("the source's pixels are not square, and were taken for square as browsers take them")
	}
	if len(h.Ignored) > 0 {
		s.warn("properties that the source calls essential were ignored: " + strings.Join(h.Ignored[:min(len(h.Ignored), 5)], ", "))
	}
	s.Orientation = h.View(plan.Size{}).Orientation()
	s.DecoderBytes += 2 * int64(len(h.Alone)) // libvips makes a copy
	s.loader.open = h.open
	s.loader.explain = h.explain
	if h.av1 != nil {
		s.loader.name = ""
	}
	return nil
}

// chooseHEIFPicture prefers an animation that can be played, then a still, and then the first frame of any other sequence.
// It returns nil if it finds none of them.
func chooseHEIFPicture(s *Source, file *heif.File) (*heifSource, error) {
	sequence := file.Sequence()
	if sequence != nil && sequence.IsAV1 {
		if h := openAVIFSequence(s, sequence); h != nil {
			return h, nil
		}
	}
	pictures := file.Pictures()
	if len(pictures) == 0 && sequence == nil {
		return nil, nil
	}
	h := &heifSource{pages: max(len(pictures), 1)}
	var err error
	if len(pictures) == 0 {
		h.Image, err = sequence.FirstFrame()
	} else {
		h.Image, err = file.Image(pictureOnPage(file, pictures, s.input.Page))
	}
	if err != nil {
		return nil, err
	}
	if sequence != nil && sequence.Frames > 1 {
		s.warn(fmt.Sprintf("the source's sequence of %d frames cannot be played, so a still picture stands for it", sequence.Frames))
	}
	if s.input.Page == 0 && file.HasOtherPictures() {
		s.warn(fmt.Sprintf("the file has %d images, and this is the primary one; page chooses another", len(pictures)))
	}
	if h.IsAV1 {
		h.av1 = openAVIFStill(s, h.Image)
	}
	return h, nil
}

// pictureOnPage counts pages in the file's order, in which the primary image need not be first. readHeader refuses a page past the last.
func pictureOnPage(file *heif.File, pictures []int, page int) int {
	if page >= 1 && page <= len(pictures) {
		return pictures[page-1]
	}
	if slices.Contains(pictures, file.Primary()) {
		return file.Primary()
	}
	return pictures[0]
}

func (h *heifSource) codePoints() heif.CodePoints {
	if h.Code != nil {
		return *h.Code
	}
	if h.av1 != nil {
		return heif.CodePoints{Primaries: h.av1.Primaries, Transfer: h.av1.Transfer, Matrix: h.av1.Matrix}
	}
	return heif.CodePoints{Primaries: icc.Unspecified, Transfer: icc.Unspecified, Matrix: icc.Unspecified}
}

// rareMatrix names the ways from YUV to RGB that decoders would take for another in silence.
func rareMatrix(code int) string {
	return map[int]string{
		10: "BT.2020 colour of constant luminance",
		11: "Y'D'zD'x colour",
		13: "colour of constant luminance",
		14: "ICtCp colour",
		15: "IPT-C2 colour",
		16: "YCgCo-Re colour",
		17: "YCgCo-Ro colour",
	}[code]
}

func (h *heifSource) open(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
	image := h.pixels(s, scope, request)
	if image.Err() != nil {
		return image
	}
	if h.Alpha && !hasAlpha(image) {
		s.warn("the source's transparency is stored in a way that cannot be read, and was dropped")
	}
	if h.Grey && icc.Bands(h.Profile) == 1 { // Both decoders spread grey over three bands.
		image = labelled(image.Slice(2, image.Bands()-2))
	}
	code := h.codePoints()
	if h.Profile == nil || (icc.CICP{Transfer: code.Transfer}).IsHDR() {
		image = image.WithInt(primariesField, code.Primaries).WithInt(transferField, code.Transfer).WithInt(peakField, h.Peak)
	}
	return image.WithBlob(profileField, h.Profile).WithEXIF(h.EXIF).WithBlob("xmp-data", h.XMP).WithInt("n-pages", h.pages)
}

func (h *heifSource) pixels(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
	if h.av1 == nil {
		return h.throughLibheif(s, scope)
	}
	image := h.av1.open(scope, request, h.cropOf(s, h.av1.size()))
	if errors.Is(image.Err(), avif.ErrGrid) { // libavif finds that out only once it has the tiles.
		return h.throughLibheif(s, scope)
	}
	return image
}

func (h *heifSource) throughLibheif(s *Source, scope *vips.Scope) vips.Image {
	image := scope.Call("heifload_buffer", append(loadRequest{}.args(), vips.Blob("buffer", h.Alone))...)
	if image.Err() != nil {
		return image
	}
	image = image.Crop(h.cropOf(s, image.Size()))
	if !h.Premultiplied || !hasAlpha(image) {
		return image
	}
	opaque := max(fullScale[image.SampleType()], 255)
	straight := image.Op("unpremultiply", vips.Floats("max_alpha", opaque)).Linear([]float64{1}, []float64{0.5})
	return straight.Op("cast", vips.Text("format", image.SampleType()))
}

func (h *heifSource) cropOf(s *Source, stored plan.Size) plan.Rect {
	view := h.View(stored)
	if view.BadCrop {
		s.warn("the crop that the source asks for leaves nothing, and was ignored")
	}
	return view.Crop
}

// explain blames a decoder's failure on a rare feature if the picture has one. That all its data is there has been checked.
func (h *heifSource) explain(s *Source, err error) error {
	if h.RareFeature == "" || strings.Contains(err.Error(), "exceeds") {
		return nil
	}
	return heifFault(s, &heif.UnsupportedError{Feature: h.RareFeature})
}

func explainHEIFStructure(s *Source, _ error) error {
	obstacle := heif.Parse(s.file).Obstacle()
	if obstacle == nil {
		return nil
	}
	return heifFault(s, obstacle)
}

func heifFault(s *Source, err error) error {
	var unsupported *heif.UnsupportedError
	if errors.As(err, &unsupported) {
		return fault.New(fault.Unsupported, "the %s file uses %s, which cannot be read here; export it again with plain settings",
			s.Format, unsupported.Feature)
	}
	return fault.New(fault.Damaged, "the %s file is truncated or damaged; upload it again, or export it anew (%v)", s.Format, err)
}
