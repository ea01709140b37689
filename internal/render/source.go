// Package render turns one source file into variants: it decodes once, and
// carries out each variant's plan. It never learns which dialect asked.
package render

import (
	"cmp"
	"errors"
	"os"
	"syscall"

	"github.com/offprint-dev/offprint/argumentlist"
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
	// Mastered means that the decode is on disk already.
	Mastered bool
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
	s.Format = sniff.Format(s.file[:min(len(s.file), sniff.HeadSize)])
	if s.Format == "" {
		return fault.New(fault.Unsupported, "the file is not %s", sniff.Readable)
	}
	s.loader = loaders[s.Format]
	s.Indexed = s.Format == "gif" || png.HasPalette(s.file)
	return s.readHeader()
}

func (s *Source) readHeader() error {
	if !vips.Has(s.loader.name) {
		return fault.New(fault.Unsupported, "this build of libvips has no %s, which %s files need", s.loader.name, s.Format)
	}
	if err := s.checkPixels(claimedSize(s.Format, s.file), 1); err != nil {
		return err
	}
	s.first = s.load(&s.scope, 0)
	if s.first.Err() != nil {
		return s.damaged(s.first.Err())
	}
	s.Pages, s.Frames = 1, 1
	if s.loader.paged {
		s.Pages = s.first.IntField("n-pages", 1)
	}
	if s.input.Page > s.Pages {
		return fault.New(fault.PageNotFound, "page: the source has %d page(s), so there is no page %d", s.Pages, s.input.Page)
	}
	if s.input.Page > 1 {
		s.first = s.load(&s.scope, s.input.Page)
		if s.first.Err() != nil {
			return s.damaged(s.first.Err())
		}
	}
	s.Stored = s.first.Size()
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
	s.DecoderBytes = int64(len(s.file)) + s.Stored.Pixels()*s.loader.bytesPerPixel
	if s.first.IntField("interlaced", 0) != 0 { // a progressive JPEG or PNG is held whole
		s.DecoderBytes += s.Stored.Pixels() * int64(s.first.Bands()) * 2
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

// Decode reads the pixels, once, and keeps only the levels that these variants need.
func (s *Source) Decode(configs []argumentlist.Config) (err error) {
	if s.pyramid != nil || s.loader.vector {
		return nil
	}
	if s.input.Master != "" && s.worthAMaster() {
		if built, err := s.buildMaster(); built || err != nil {
			return err
		}
	}
	pyramid, err := s.scope.NewPyramid(s.layoutFor(configs, s.input.Limits.Output))
	if err != nil {
		return err
	}
	return s.fill(pyramid)
}

func (s *Source) fill(pyramid *vips.Pyramid) (err error) {
	if pyramid.YCC {
		err = pyramid.FillFromJPEG(s.file)
	} else {
		var decoder vips.Scope // frees what the decoder holds before any variant is made
		defer decoder.Close()
		var frames []vips.Arg
		if pyramid.Frames > 1 {
			frames = append(frames, vips.Int("n", pyramid.Frames))
		}
		prepared, _ := s.toWorkingSpace(s.load(&decoder, s.input.Page, frames...))
		err = pyramid.Fill(prepared)
	}
	if err != nil {
		return s.damaged(err)
	}
	s.pyramid = pyramid
	return nil
}

func (h Header) layoutFor(configs []argumentlist.Config, limits plan.Limits) vips.Layout {
	layout := h.Layout
	layout.Frames = 1
	var resizes []vips.Resize
	for _, config := range append(configs[:len(configs):len(configs)], summaryConfig) {
		planned, err := plan.New(config, h.Source, limits)
		if err != nil {
			continue // Render reports it, for this variant alone
		}
		resizes = append(resizes, resizeOf(config, planned))
		layout.Frames = max(layout.Frames, planned.Frames)
	}
	return layout.Serving(resizes)
}

func resizeOf(config argumentlist.Config, p plan.Plan) vips.Resize {
	from, to := p.Sampling()
	return vips.Resize{
		From:   from,
		To:     to,
		Kernel: cmp.Or(config.Kernel, argumentlist.Lanczos3),
		Tile:   config.Region != "" && config.Fit == argumentlist.Fill,
	}
}
