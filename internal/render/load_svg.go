package render

import (
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/canvas"
	"github.com/offprint-dev/offprint/internal/render/svg"
)

// smallViewport is the number of pixels up to which librsvg gets the whole picture, however little of it is shown.
const smallViewport = 4_000_000

func newSVGLoader() loader {
	return loader{vector: true, prepare: prepareSVG, open: openDrawing}
}

// An svgDrawing puts off the costly work until the first variant, for which memory has been reserved.
type svgDrawing struct {
	source   *Source
	document *svg.Document
	// foreign are the embedded pictures that must still be converted.
	foreign []*svg.Picture
	whole   *canvas.SVG
}

func prepareSVG(s *Source) error {
	renderer := svg.Renderer{Release: canvas.LibrsvgRelease(), HasFont: canvas.HasFont, HasGlyphs: canvas.HasGlyphs}
	document, err := svg.Parse(s.file, renderer)
	if err != nil {
		return err
	}
	for _, warning := range document.Warnings() {
		s.warn(warning)
	}
	foreign, err := s.surveyPictures(document.Pictures)
	if err != nil {
		return err
	}
	if document.Width == 0 {
		if err := measureSVG(document); err != nil {
			return err
		}
	}
	const bytesPerNode = 3000 // librsvg keeps every property for every element.
	s.DecoderBytes += int64(document.Nodes())*bytesPerNode + 4*int64(len(s.file)+document.Growth())
	s.DecoderBytes += 3 * 4 * smallViewport // a few layers for effects
	s.Stored = wholePixels(document.Width, document.Height)
	prepared := &svgDrawing{source: s, document: document, foreign: foreign}
	s.drawing = drawing{paint: prepared.paint}
	return nil
}

func measureSVG(document *svg.Document) error {
	parsed, err := canvas.ParseSVG(document.Text())
	if err != nil {
		return svgFault(err)
	}
	defer parsed.Close()
	ink, err := parsed.Ink(svg.DefaultWidth, svg.DefaultHeight)
	if err != nil {
		return svgFault(err)
	}
	document.SetInk(ink)
	return nil
}

func (d *svgDrawing) paint(target *canvas.Canvas, area plan.Area) error {
	if err := d.source.convertPictures(d.foreign); err != nil {
		return err
	}
	d.foreign = nil
	if background := d.document.Background(); background != nil {
		if err := drawOnce(target, background); err != nil {
			return err
		}
	}
	width, height := d.document.Width, d.document.Height
	area = d.source.inUnits(area, width, height)

	// librsvg allocates the whole picture for each effect. Where that is far more than is shown, it is given the part alone.
	size := target.Size()
	across, down := float64(size.W)*width/area.W, float64(size.H)*height/area.H
	if max(across, down) >= canvas.LongestSide || across*down > max(2*float64(size.Pixels()), smallViewport) {
		return d.paintWindow(target, area)
	}
	if d.whole == nil {
		whole, err := canvas.ParseSVG(d.document.Text())
		if err != nil {
			return svgFault(err)
		}
		d.source.scope.Defer(whole.Close)
		d.whole = whole
	}
	return svgFault(d.whole.Draw(target, width, height, area))
}

// paintWindow draws a margin too, so that blurs and shadows reach in from outside and tiles have no seams.
func (d *svgDrawing) paintWindow(target *canvas.Canvas, area plan.Area) error {
	size := target.Size()
	margin := min(256, (canvas.LongestSide-max(size.W, size.H))/2)
	across, down := float64(margin)*area.W/float64(size.W), float64(margin)*area.H/float64(size.H)
	wider := plan.Area{X: area.X - across, Y: area.Y - down, W: area.W + 2*across, H: area.H + 2*down}
	window := plan.Size{W: size.W + 2*margin, H: size.H + 2*margin}
	parsed, err := canvas.ParseSVG(d.document.Window(wider, window))
	if err != nil {
		return svgFault(err)
	}
	defer parsed.Close()
	shown := plan.Rect{X: margin, Y: margin, Size: size}
	return svgFault(parsed.Draw(target, float64(window.W), float64(window.H), shown.Area()))
}

// drawOnce fills a canvas with a document that stretches.
func drawOnce(target *canvas.Canvas, text []byte) error {
	parsed, err := canvas.ParseSVG(text)
	if err != nil {
		return svgFault(err)
	}
	defer parsed.Close()
	whole := plan.Rect{Size: target.Size()}.Area()
	return svgFault(parsed.Draw(target, whole.W, whole.H, whole))
}

// svgFault names an error of librsvg's, if there is one. Only a breach of XML's rules means damage.
func svgFault(err error) error {
	if err == nil || isOutOfMemory(err) {
		return err
	}
	switch detail := err.Error(); {
	case strings.Contains(detail, "exceeded"), strings.Contains(detail, "more than"):
		return fault.New(fault.SourceTooLarge, "the SVG is more complex than librsvg allows; simplify it (%+.160q)", detail)
	case strings.Contains(detail, "XML parse error"):
		return fault.New(fault.Damaged, "the svg file is not well-formed XML; export it anew (%+.160q)", detail)
	default:
		return fault.New(fault.Unsupported, "librsvg cannot draw the SVG; export it again with plain settings (%+.160q)", detail)
	}
}
