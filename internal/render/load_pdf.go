package render

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/canvas"
	"github.com/offprint-dev/offprint/internal/render/svg"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

func newPDFLoader() loader {
	return loader{name: "pdfload", vector: true, paged: true, prepare: preparePDF, open: openDrawing}
}

func preparePDF(s *Source) error {
	document, err := canvas.OpenPDF(s.file[max(sniff.PDFStart(s.file), 0):])
	if errors.Is(err, canvas.ErrEncrypted) {
		return fault.New(fault.Unsupported, "the PDF is encrypted, and needs a password; upload a copy without one")
	}
	if err != nil {
		return s.damaged(err)
	}
	s.scope.Defer(document.Close)
	s.Pages = document.Pages()
	if s.Pages < 1 {
		return s.damaged(errors.New("it has no pages"))
	}
	number := max(s.input.Page, 1)
	if number > s.Pages {
		return nil // readHeader refuses it, in the same words for every format.
	}
	page, err := document.Page(number)
	if err != nil {
		return s.damaged(err)
	}
	s.scope.Defer(page.Close)

	s.Stored = wholePixels(page.Width, page.Height)
	s.DecoderBytes += mostOversampled * 8 // the canvas, and the levels that are made of it
	s.drawing = drawing{
		leastScale: 3, // Poppler widens every line to a pixel, which is then a third of a point.
		paint: func(target *canvas.Canvas, area plan.Area) error {
			page.Draw(target, s.inUnits(area, page.Width, page.Height))
			return nil
		},
	}
	s.warnOfFonts(document.FontsNotEmbedded(number))
	// Poppler draws what it can find of a file that was cut short.
	if end := bytes.LastIndex(s.file, []byte("%%EOF")); end < 0 || bytes.Contains(s.file[end:], []byte(" obj")) {
		s.warn("the PDF lacks its end, so parts of the page may be missing")
	}
	return nil
}

func (s *Source) warnOfFonts(fonts []canvas.Font) {
	const mostNamed = 3
	bare := strings.NewReplacer(" ", "", "-", "", ",", "", "Regular", "")
	var names []string
	for _, font := range fonts {
		isInstalled := font.Name != "" && bare.Replace(font.Name) == bare.Replace(font.Substitute)
		if name := svg.Quote(font.Name); !isInstalled && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) > mostNamed {
		names = append(names[:mostNamed], "and more")
	}
	if len(names) > 0 {
		s.warn("the PDF names fonts that it does not embed, so others stand in: " + strings.Join(names, ", "))
	}
}
