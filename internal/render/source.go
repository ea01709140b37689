// Package render turns one source file into variants: it decodes once, and
// carries out each variant's plan. It never learns which dialect asked.
package render

import (
	"errors"
	"os"
	"slices"
	"syscall"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/codec/png"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

// Limits bound what is read and what is made.
type Limits struct {
	SourcePixels int64 // all frames counted
	Output       plan.Limits
}

// Input names the files of a render.
type Input struct {
	// File is the source. It may be empty if Master exists.
	File string
	// Page counts from 1. Zero is the first page, or the whole animation.
	Page int
	// Master, if set, is where a large decode is kept for later renders of the same page.
	Master string
	// Overlays maps the Mark and Blend of a Config to local files.
	Overlays map[Overlay]string
	Limits   Limits
}

// Overlay is one version of a watermark or a blend image.
type Overlay struct{ Path, Version string }

// Header is what is known of a source before it is decoded.
type Header struct {
	plan.Source
	Pages int
	// Layout is the shape of its decode, with every level kept.
	Layout vips.Layout
	// DecoderBytes estimates what the decoder holds beside that.
	DecoderBytes int64
	// Profile is an ICC profile that is applied after shrinking, where it costs least.
	Profile []byte
	// Indexed means that the file stores its colours in a palette.
	Indexed bool
	// Vector means that there is no decode: each variant draws what it shows.
	Vector bool
	// Mastered means that the decode is on disk already.
	Mastered bool
	// Warnings hold for every variant of the source.
	Warnings []string
}

// Upright returns the size as a viewer sees it.
func (h Header) Upright() plan.Size { return plan.FromEXIF(h.Orientation).Apply(h.Stored) }

// Source is an open file. Use one at a time in a process.
type Source struct {
	Header
	input    Input
	scope    vips.Scope
	file     []byte // mapped
	loader   loader
	first    vips.Image // lazy: its header and metadata
	pyramid  *vips.Pyramid
	mappings [][]byte
	last     finished
	drawing  drawing // of an SVG or a PDF
	findings findings
}

// Open reads a header, and refuses what is unreadable or too large. Errors
// that are the file's doing are *fault.Error, here and in every method.
func Open(input Input) (*Source, error) {
	s := &Source{input: input}
	if s.openMaster() {
		return s, nil
	}
	if err := s.openFile(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close frees the source.
func (s *Source) Close() {
	s.last.scope.Close()
	s.findings.cutout.scope.Close()
	s.scope.Close()
	for _, mapped := range s.mappings {
		_ = syscall.Munmap(mapped)
	}
	s.mappings = nil
}

func (s *Source) mapFile(file *os.File, protection int) ([]byte, error) {
	stat, err := file.Stat()
	if err != nil || stat.Size() == 0 {
		return nil, err
	}
	mapped, err := syscall.Mmap(int(file.Fd()), 0, int(stat.Size()), protection, syscall.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	s.mappings = append(s.mappings, mapped)
	return mapped, nil
}

func (s *Source) openFile() error {
	file, err := os.Open(s.input.File)
	if err != nil {
		return err
	}
	s.file, err = s.mapFile(file, syscall.PROT_READ)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	if len(s.file) == 0 {
		return fault.New(fault.Unsupported, "the file is empty; upload it again")
	}
	head := s.file[:min(len(s.file), sniff.HeadSize)]
	s.Format = sniff.Format(head)
	if s.Format == "" {
		return fault.New(fault.Unsupported, "%s", sniff.Refusal(head))
	}
	s.loader = newLoader(s.Format)
	s.Indexed = s.Format == "gif" || png.HasPalette(s.file)
	if s.loader.prepare != nil {
		if err := s.loader.prepare(s); err != nil {
			return err
		}
	}
	return s.readHeader()
}

// warn tells the users of every variant about something in the source that was dropped or approximated.
// The text is one line of ASCII, since it goes into a header too.
func (s *Source) warn(text string) {
	if !slices.Contains(s.Warnings, text) {
		s.Warnings = append(s.Warnings, text)
	}
}

func (s *Source) readHeader() error {
	if s.loader.name != "" && !vips.Has(s.loader.name) {
		return fault.New(fault.Unsupported, "this build of libvips has no %s, which %s files need", s.loader.name, s.Format)
	}
	s.first = s.load(&s.scope, loadRequest{header: true})
	if s.first.Err() != nil {
		return s.damaged(s.first.Err())
	}
	s.Pages, s.Frames = 1, 1
	if s.loader.paged {
		s.Pages = s.first.IntField("n-pages", 1)
	}
	if err := s.checkPage(s.Pages); err != nil {
		return err
	}
	if s.input.Page > 1 {
		s.first = s.load(&s.scope, loadRequest{page: s.input.Page, header: true})
		if s.first.Err() != nil {
			return s.damaged(s.first.Err())
		}
	}
	if s.Stored == (plan.Size{}) {
		s.Stored = s.first.Size()
	}
	if s.loader.animated {
		if err := s.checkPixels(s.Stored, s.Pages); err != nil {
			return err
		}
		if s.input.Page == 0 {
			s.Frames = s.Pages
		}
	}
	if !s.loader.upright {
		s.Orientation = s.first.IntField("orientation", 1)
	}
	s.Vector = s.loader.vector
	if s.Vector {
		return s.describeDecode()
	}
	if err := s.checkPixels(s.Stored, 1); err != nil {
		return err
	}
	return s.describeDecode()
}

func (s *Source) describeDecode() error {
	prepared, profile := s.toWorkingSpace(s.first)
	if prepared.Err() != nil {
		return s.damaged(prepared.Err())
	}
	s.Profile, s.Alpha = profile, hasAlpha(prepared)
	s.Layout = vips.NewLayout(s.Stored, prepared.Bands(), s.Frames)
	if s.Format == "jpg" {
		if planar, ok := vips.JPEGLayout(s.file, s.Stored); ok {
			s.Layout = planar
		}
	}
	s.DecoderBytes += int64(len(s.file)) + s.Stored.Pixels()*s.loader.bytesPerPixel
	if s.first.IntField("interlaced", 0) != 0 { // a progressive JPEG or PNG is held whole
		s.DecoderBytes += s.Stored.Pixels() * int64(s.first.Bands()) * 2
	}
	return nil
}

func (s *Source) checkPage(pages int) error {
	if s.input.Page > pages {
		return fault.New(fault.PageNotFound, "page: the source has %d page(s), so there is no page %d", pages, s.input.Page)
	}
	return nil
}

func (s *Source) checkPixels(size plan.Size, frames int) error {
	if pixels := float64(size.W) * float64(size.H) * float64(frames); pixels > float64(s.input.Limits.SourcePixels) {
		return fault.New(fault.SourceTooLarge, "the source is %dx%d in %d frame(s), which is %.0f megapixels; the limit is %.0f",
			size.W, size.H, frames, pixels/1e6, float64(s.input.Limits.SourcePixels)/1e6)
	}
	return nil
}
