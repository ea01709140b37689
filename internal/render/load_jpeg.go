package render

import (
	"github.com/offprint-dev/offprint/internal/render/decoder/jpeg"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newJPEGLoader() loader {
	return loader{name: "jpegload", prepare: prepareJPEG, open: openJPEG}
}

func prepareJPEG(s *Source) error { return s.checkJPEG(s.file) }

// openJPEG is asked for pixels only where the pyramid cannot take them from libjpeg, as with CMYK and RGB.
func openJPEG(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
	return verified(s.loadFile(scope, request), s.file, request)
}

// readEmbeddedJPEG has the source read from a JPEG inside it.
func (s *Source) readEmbeddedJPEG(embedded []byte) error {
	s.DecoderBytes += embeddedCopies * int64(len(embedded))
	s.loader.open = func(_ *Source, scope *vips.Scope, request loadRequest) vips.Image {
		return verified(loadBuffer(scope, "jpegload_buffer", embedded, request), embedded, request)
	}
	return s.checkJPEG(embedded)
}

// verified returns the image of a JPEG, unless its pixels are asked for and some of them are lost.
func verified(image vips.Image, file []byte, request loadRequest) vips.Image {
	if request.header || image.Err() != nil {
		return image
	}
	if err := jpeg.Verify(file); err != nil {
		return image.Scope().Fail(err)
	}
	return image
}

// checkJPEG names what libjpeg would call a bad marker. A file without a frame header is left to libjpeg.
func (s *Source) checkJPEG(file []byte) error {
	frame, found := jpeg.ReadFrame(file)
	if !found {
		return nil
	}
	if err := frame.Check(); err != nil {
		return s.damaged(err)
	}
	return nil
}
