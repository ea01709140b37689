package render

import (
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const (
	// stripPixels is how much of a picture is held at a time while its border is sought.
	stripPixels = 2 << 20
	// A small vector is drawn this many pixels long to find its border, since its variants may be far larger than it is.
	vectorSearchSide = 2048
	// mostVectorSearchPixels bounds the drawing of a huge one.
	mostVectorSearchPixels = 40e6
)

// A trimRequest is all that decides what a trim leaves.
type trimRequest struct {
	region      plan.Rect // in the oriented picture
	orientation plan.Orientation
	tolerance   int
	color       argumentlist.Color
}

// findContent returns what a trim leaves of the variant's region, in the oriented picture. It is zero if the region stays whole.
func (v *variant) findContent() (plan.Area, error) {
	located, err := plan.Locate(v.Config, v.source.Source)
	if err != nil {
		return plan.Area{}, err
	}
	request := trimRequest{region: located.Region, orientation: located.Orientation, tolerance: v.Trim.Value, color: v.TrimColor}
	known := &v.source.findings
	content, searched := known.contents[request]
	if !searched {
		content, err = v.searchContent(located)
		if err != nil {
			return plan.Area{}, err
		}
		if known.contents == nil {
			known.contents = map[trimRequest]plan.Area{}
		}
		known.contents[request] = content
	}

	if content == (plan.Area{}) {
		v.warn("trim: the picture is all border, so it was left whole")
		return plan.Area{}, nil
	}
	oriented := located.Orientation.Do(content, v.source.Stored)
	if oriented == located.From {
		return plan.Area{}, nil
	}
	v.trimmed = content
	return oriented, nil
}

// A trimSearch reads a region of the stored picture, at full size or, for a vector, enlarged.
type trimSearch struct {
	variant *variant
	region  plan.Area
	size    plan.Size // at which the region is read
}

// searchContent returns the box, in the stored picture, around all that differs from the border in any frame. It is zero if nothing does.
func (v *variant) searchContent(located plan.Plan) (plan.Area, error) {
	region := located.Orientation.Undo(located.From, located.Oriented)
	search := trimSearch{variant: v, region: region, size: region.Rounded().Size}
	if v.source.Vector {
		// A whole factor keeps an edge that lies between two of the vector's own pixels sharp.
		factor := max(math.Floor(vectorSearchSide/max(region.W, region.H)), 1)
		search.size = search.size.Scaled(min(factor, math.Sqrt(mostVectorSearchPixels/(region.W*region.H))))
	}
	border, err := search.borderColor(located.Orientation)
	if err != nil {
		return plan.Area{}, err
	}

	seen := newProfile(search.size)
	rows := max(stripPixels/search.size.W, 1)
	for frame := range v.source.Frames {
		for top := 0; top < search.size.H; top += rows {
			strip := plan.Rect{Y: top, Size: plan.Size{W: search.size.W, H: min(rows, search.size.H-top)}}
			err := search.read(frame, strip, func(pixels *vips.Pixels) { seen.add(pixels, top, border) })
			if err != nil {
				return plan.Area{}, err
			}
		}
	}

	box := seen.content(v.Trim.Value)
	if box == (plan.Rect{}) {
		return plan.Area{}, nil
	}
	if v.source.Format == "jpg" && v.Trim.Value > 0 {
		box = seen.withoutRinging(box, v.Trim.Value, region.Rounded())
	}
	return search.stored(box), nil
}

// stored maps a rectangle of what is read into the stored picture.
func (t trimSearch) stored(r plan.Rect) plan.Area {
	width, height := float64(t.size.W), float64(t.size.H)
	return plan.Area{
		X: t.region.X + float64(r.X)*t.region.W/width,
		Y: t.region.Y + float64(r.Y)*t.region.H/height,
		W: float64(r.W) * t.region.W / width,
		H: float64(r.H) * t.region.H / height,
	}
}

// read hands a rectangle of one frame to use. The pixels are freed when that returns.
func (t trimSearch) read(frame int, part plan.Rect, use func(*vips.Pixels)) error {
	var scope vips.Scope
	defer scope.Close()
	image := t.variant.source.resized(&scope, frame, vips.Resize{From: t.stored(part), To: part.Size, Kernel: argumentlist.Lanczos3})
	if t.variant.TrimColor != "" {
		image = t.variant.toSRGB(image) // A colour from the corners is in the source's own space already.
	}
	pixels, err := image.Pixels()
	if err != nil {
		return err
	}
	use(pixels)
	return nil
}

// borderColor returns the colour that was named, or the one that most corners of the first frame have.
// In a tie, the top left corner of the oriented picture wins.
func (t trimSearch) borderColor(orientation plan.Orientation) (shade, error) {
	if t.variant.TrimColor != "" {
		channels := t.variant.TrimColor.Channels()
		return shadeOf(channels[:]), nil
	}
	oriented := orientation.Apply(t.size)
	var corners [4]shade
	for i := range corners {
		corner := plan.Rect{X: i % 2 * (oriented.W - 1), Y: i / 2 * (oriented.H - 1), Size: plan.Size{W: 1, H: 1}}
		stored := orientation.Undo(corner.Area(), oriented).Rounded()
		if err := t.read(0, stored, func(pixel *vips.Pixels) { corners[i] = shadeOf(pixel.Samples()) }); err != nil {
			return shade{}, err
		}
	}

	var commonest shade
	mostMatches := 0
	for _, corner := range corners {
		matches := 0
		for _, other := range corners {
			if int(corner.differenceFrom(other).channel) <= t.variant.Trim.Value {
				matches++
			}
		}
		if matches > mostMatches {
			commonest, mostMatches = corner, matches
		}
	}
	return commonest, nil
}

// A cutout is the trimmed picture as a source of its own. A resize reads the
// neighbours of what it keeps, so in the whole picture the border would tinge the rim.
type cutout struct {
	scope  vips.Scope
	box    plan.Rect
	frames map[int]*vips.Pyramid
}

// resizedWithin is resized, but reads no pixel outside box. The last box's cutout is kept for the other sizes.
func (s *Source) resizedWithin(scope *vips.Scope, index int, resize vips.Resize, box plan.Rect) vips.Image {
	cut := &s.findings.cutout
	if cut.box != box {
		cut.scope.Close()
		cut.box = box
		cut.frames = map[int]*vips.Pyramid{}
	}
	if cut.frames[index] == nil {
		var scratch vips.Scope
		defer scratch.Close()
		pyramid, err := cut.scope.NewPyramid(vips.NewLayout(box.Size, len(s.Layout.Channels), 1))
		if err != nil {
			return scope.Fail(err)
		}
		if err := pyramid.Fill(s.resized(&scratch, index, unscaled(box))); err != nil {
			return scope.Fail(err)
		}
		cut.frames[index] = pyramid
	}
	resize.From.X -= float64(box.X)
	resize.From.Y -= float64(box.Y)
	return scope.Resample(cut.frames[index], 0, resize)
}
