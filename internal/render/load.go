package render

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/decoder"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// A loader reads one source. Its operation is named outright, so that libvips never guesses.
type loader struct {
	// name is the libvips operation that the format needs. It is empty for a decoder of our own.
	name          string
	paged         bool
	animated      bool
	vector        bool
	upright       bool  // the decoder has applied the orientation, whatever EXIF says
	bytesPerPixel int64 // that the decoder holds for a whole frame

	// prepare, if set, runs once before the header is read. It may refuse the file, warn, or choose another loader.
	// It may add to DecoderBytes, and set the stored size, which is otherwise that of the opened page.
	prepare func(s *Source) error
	// open, if set, takes the place of loadFile.
	open func(s *Source, scope *vips.Scope, request loadRequest) vips.Image
	// explain, if set, turns a decoder's error into a fault. It returns nil to leave that to damaged.
	explain func(s *Source, err error) error
}

// A loadRequest names the part of a file to open.
type loadRequest struct {
	// page counts from 1. Zero is the page that the file puts forward.
	page int
	// frames above 1 asks for that many, stacked from top to bottom.
	frames int
	// header means that only the size and the metadata will be read, so a decoder of our own need not decode.
	header bool
}

// firstFrame counts from 0.
func (r loadRequest) firstFrame() int { return max(r.page-1, 0) }

// frameCount is at least 1.
func (r loadRequest) frameCount() int { return max(r.frames, 1) }

// decoded runs a decoder of our own, unless the header will do. The raster is that of one frame.
func (r loadRequest) decoded(scope *vips.Scope, raster vips.Raster, decode func(samples []byte) error) vips.Image {
	raster.H *= r.frameCount()
	if r.header {
		return scope.Placeholder(raster)
	}
	return scope.Decoded(raster, decode)
}

// args says the same in the terms of libvips's loaders.
func (r loadRequest) args() []vips.Arg {
	args := []vips.Arg{vips.Text("access", "sequential"), vips.Text("fail_on", "truncated")}
	if r.page > 1 {
		args = append(args, vips.Int("page", r.page-1))
	}
	if r.frames > 1 {
		args = append(args, vips.Int("n", r.frames))
	}
	return args
}

// newLoader returns the loader of a format that sniff names.
func newLoader(format string) loader {
	switch format {
	case "jpg":
		return newJPEGLoader()
	case "png":
		return newPNGLoader()
	case "gif":
		return newGIFLoader()
	case "webp":
		return loader{name: "webpload", paged: true, animated: true, bytesPerPixel: 12}
	case "avif", "heic":
		return newHEIFLoader()
	case "tiff":
		return newTIFFLoader()
	case "jp2":
		return newJP2Loader()
	case "jxl":
		return newJXLLoader()
	case "bmp":
		return newBMPLoader()
	case "svg":
		return newSVGLoader()
	default:
		return newPDFLoader()
	}
}

// load opens a part of the file lazily.
func (s *Source) load(scope *vips.Scope, request loadRequest) vips.Image {
	if s.loader.open != nil {
		return s.loader.open(s, scope, request)
	}
	return s.loadFile(scope, request)
}

// loadFile hands the file to the loader's operation as it is.
func (s *Source) loadFile(scope *vips.Scope, request loadRequest) vips.Image {
	return scope.Call(s.loader.name, append(request.args(), vips.Text("filename", s.input.File))...)
}

// embeddedCopies is how often loadBuffer copies a file that lies inside the source: for its header, and for its pixels.
const embeddedCopies = 2

func loadBuffer(scope *vips.Scope, operation string, file []byte, request loadRequest) vips.Image {
	return scope.Call(operation, append(request.args(), vips.Blob("buffer", file))...)
}

func (s *Source) warnOfDroppedChannels(count int) {
	if count > 0 {
		s.warn(fmt.Sprintf("the source has %d channel(s) that are neither colour nor transparency, which were dropped", count))
	}
}

// The libraries give their errors as text alone. These are the words by which they tell a limit or a gap of their own from damage.
var (
	outOfMemoryWords = regexp.MustCompile(`(?i)out of memory|insufficient memory`)
	tooLargeWords    = regexp.MustCompile(`(?i)too large|exceeds|maximum supported image`)
	unsupportedWords = regexp.MustCompile(`(?i)unsupported|not supported|encrypted|not implemented|not configured|` +
		`can ?not handle|tile size out of range`)
	// strayMarkerWords are libjpeg's for a byte that no standard defines. The markers of other processes are named earlier.
	strayMarkerWords = regexp.MustCompile(`Unsupported marker type`)
)

// isOutOfMemory finds errors that are the machine's doing, so that another attempt may succeed.
func isOutOfMemory(err error) bool { return outOfMemoryWords.MatchString(err.Error()) }

// damaged turns a decoder's error into the fault that tells the user what to do.
func (s *Source) damaged(err error) error {
	if isOutOfMemory(err) || fault.As(err) != nil {
		return err
	}
	if s.loader.explain != nil {
		if explained := s.loader.explain(s, err); explained != nil {
			return explained
		}
	}
	if unsupported, ok := errors.AsType[*decoder.UnsupportedError](err); ok {
		return fault.New(fault.Unsupported,
			"the %s file uses %s, which cannot be read; export it again with plain settings", s.Format, unsupported.Feature)
	}
	detail := strings.ReplaceAll(err.Error(), s.input.File, "the file")
	if tooLargeWords.MatchString(detail) {
		return fault.New(fault.SourceTooLarge, "the source is larger than its decoder can read (%s)", detail)
	}
	if unsupportedWords.MatchString(detail) && !strayMarkerWords.MatchString(detail) {
		return fault.New(fault.Unsupported,
			"the %s file uses a feature that its decoder lacks; export it again with plain settings (%s)", s.Format, detail)
	}
	return fault.New(fault.Damaged, "the %s file is truncated or damaged; upload it again, or export it anew (%s)", s.Format, detail)
}
