package render

import (
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/decoder/jxl"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

func newJXLLoader() loader {
	return loader{paged: true, animated: true, prepare: prepareJXL}
}

func prepareJXL(s *Source) error {
	header, err := jxl.ReadHeader(s.file)
	if err != nil {
		return s.damaged(err)
	}
	size := plan.Size{W: header.Width, H: header.Height}
	if err := s.checkPixels(size, 1); err != nil {
		return err
	}
	delays, err := s.jxlDelays(header, size)
	if err != nil {
		return err
	}
	metadata, err := jxl.ReadMetadata(s.file)
	if err != nil {
		s.warn("the metadata of the JPEG XL file could not be read")
	}
	s.warnOfDroppedChannels(header.DroppedChannels)

	raster := vips.Raster{Size: size, Bands: header.Bands, SampleBytes: header.SampleBytes, CMYK: header.CMYK}
	frames := max(len(delays), 1)
	s.DecoderBytes += jxlFixedBytes + raster.Bytes()*s.heldFrames(frames)
	s.loader.bytesPerPixel = jxlBytesPerPixel(header)
	s.loader.open = func(s *Source, scope *vips.Scope, request loadRequest) vips.Image {
		image := request.decoded(scope, raster, func(samples []byte) error {
			return header.Decode(s.file, request.firstFrame(), request.frameCount(), samples)
		})
		if request.header {
			image = image.WithEXIF(metadata.EXIF).WithBlob("xmp-data", metadata.XMP)
		}
		// The orientation of the codestream counts, and that of the EXIF does not.
		image = image.WithInt("orientation", header.Orientation).WithInt("n-pages", frames).WithTiming(delays, header.Plays)
		if hdr := header.HDR; hdr != nil {
			return image.WithInt("cicp-primaries", hdr.Primaries).WithInt("cicp-transfer", hdr.Transfer).WithInt("cicp-peak", hdr.PeakNits)
		}
		return image.WithBlob(profileField, header.Profile)
	}
	return nil
}

// jxlDelays returns nil for a still.
func (s *Source) jxlDelays(header *jxl.Header, size plan.Size) ([]int, error) {
	if !header.Animated {
		return nil, nil
	}
	oneTooMany := int(s.input.Limits.SourcePixels/size.Pixels()) + 1
	delays, err := header.Delays(s.file, oneTooMany)
	if err != nil {
		return nil, s.damaged(err)
	}
	frames, err := s.framesWithinLimit(size, len(delays))
	if err != nil {
		return nil, err
	}
	return delays[:frames], nil
}

// jxlFixedBytes is for libjxl's tables and the buffers of its groups.
const jxlFixedBytes = 32 << 20

// jxlBytesPerPixel allows for planes of 32 bits to each channel: two for a frame, and the rest for those that it builds on.
func jxlBytesPerPixel(header *jxl.Header) int64 {
	planes := 3
	if header.Animated {
		planes = 4
	}
	return int64(4 * planes * max(header.Channels, 3))
}
