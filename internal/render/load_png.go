package render

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/decoder/apng"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newPNGLoader() loader {
	return loader{name: "pngload", prepare: preparePNG}
}

func preparePNG(s *Source) error {
	if err := s.checkPNG(s.file); err != nil {
		return err
	}
	if !apng.IsAnimated(s.file) {
		return nil
	}
	movie, err := apng.Parse(s.file)
	if errors.Is(err, decoder.ErrTruncated) {
		return s.damaged(err)
	}
	if err != nil { // The standard asks for the default image then.
		s.warn(fmt.Sprintf("the animation of the PNG file is invalid (%v), so its default image was used", err))
		return nil
	}
	size := plan.Size{W: movie.Width, H: movie.Height}
	frames, err := s.framesWithinLimit(size, len(movie.Frames))
	if err != nil {
		return err
	}
	movie.Frames = movie.Frames[:frames]
	s.DecoderBytes += size.Pixels()*apng.FrameBytesPerPixel + int64(len(s.file))
	s.readComposed(movie, func(scope *vips.Scope, frames vips.Image) vips.Image {
		return withMetadataFrom(frames, s.loadFile(scope, loadRequest{header: true}))
	})
	return nil
}

// readEmbeddedPNG has the source read from a PNG inside it.
func (s *Source) readEmbeddedPNG(embedded []byte) error {
	s.DecoderBytes += embeddedCopies * int64(len(embedded))
	s.loader.open = func(_ *Source, scope *vips.Scope, request loadRequest) vips.Image {
		return loadBuffer(scope, "pngload_buffer", embedded, request)
	}
	return s.checkPNG(embedded)
}

// checkPNG reads the size itself, since libpng gives up on a huge one with a vaguer error.
func (s *Source) checkPNG(file []byte) error {
	const nameAt, widthAt, heightAt, end = 12, 16, 20, 24
	if len(file) < end {
		return s.damaged(decoder.ErrTruncated)
	}
	switch string(file[nameAt:widthAt]) {
	case "CgBI":
		return s.damaged(decoder.Unsupported("Apple's CgBI variant of PNG"))
	case "IHDR":
		width, height := binary.BigEndian.Uint32(file[widthAt:]), binary.BigEndian.Uint32(file[heightAt:])
		return s.checkPixels(plan.Size{W: int(width), H: int(height)}, 1)
	}
	return s.damaged(errors.New("the header is missing"))
}

// withMetadataFrom gives pixels that we decoded the metadata that libvips found in the same file.
func withMetadataFrom(pixels, header vips.Image) vips.Image {
	if header.Err() != nil {
		return header
	}
	wholeNames := []string{profileField, "xmp-data", "iptc-data", "orientation", "resolution-unit"}
	fields := slices.DeleteFunc(header.Fields(), func(field string) bool {
		return !slices.Contains(wholeNames, field) && !strings.HasPrefix(field, "exif-") && !strings.HasPrefix(field, "png-comment-")
	})
	return pixels.WithFieldsOf(header, fields...).WithDensity(header.Resolution(), header.Resolution())
}
