package render

import (
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render/svg"
)

const unreadablePicture = "the SVG is drawn without an embedded image that cannot be read"

// asPNG is how an embedded picture is converted.
var asPNG = argumentlist.Config{Format: argumentlist.PNG, Lossless: true}

// surveyPictures holds an SVG's embedded pictures, together, to the limit for a source.
// It returns those that librsvg would leave out, or draw without their orientation or their profile.
func (s *Source) surveyPictures(pictures []*svg.Picture) (foreign []*svg.Picture, err error) {
	var pixels, largest int64
	for _, picture := range pictures {
		err := s.withPicture(picture, func(embedded *Source) error {
			pixels += embedded.Stored.Pixels()
			isPlain := slices.Contains([]string{"jpg", "png"}, embedded.Format) && embedded.Orientation <= 1 && embedded.Profile == nil
			if !isPlain {
				foreign = append(foreign, picture)
				largest = max(largest, embedded.Memory([]argumentlist.Config{asPNG}, s.input.Limits.Output))
			}
			return nil
		})
		switch {
		case fault.Is(err, fault.SourceTooLarge), pixels > s.input.Limits.SourcePixels:
			return nil, fault.New(fault.SourceTooLarge, "the images in the SVG have more than %.0f megapixels",
				float64(s.input.Limits.SourcePixels)/1e6)
		case fault.As(err) != nil:
			picture.Data = nil
			s.warn(unreadablePicture)
		case err != nil:
			return nil, err
		}
	}
	s.DecoderBytes += largest + 8*pixels // librsvg holds each twice
	return foreign, nil
}

// convertPictures renders each picture as any source is rendered. One that fails is left out, with a warning.
func (s *Source) convertPictures(pictures []*svg.Picture) error {
	for _, picture := range pictures {
		err := s.withPicture(picture, func(embedded *Source) error {
			if err := embedded.Decode([]argumentlist.Config{asPNG}); err != nil {
				return err
			}
			output, err := embedded.Render(asPNG)
			picture.Data = output.Data
			return err
		})
		if fault.As(err) != nil {
			picture.Data = nil
			s.warn(unreadablePicture)
			continue
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// withPicture opens an embedded picture, by way of a file because the loaders need one.
func (s *Source) withPicture(picture *svg.Picture, use func(*Source) error) error {
	file, err := os.CreateTemp("", "embedded-")
	if err != nil {
		return fmt.Errorf("make a file for an embedded image: %w", err)
	}
	defer os.Remove(file.Name())
	_, err = file.Write(picture.Data)
	if err = errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("write an embedded image: %w", err)
	}
	embedded, err := Open(Input{File: file.Name(), Limits: s.input.Limits})
	if err != nil {
		return err
	}
	defer embedded.Close()
	if embedded.Frames > 1 {
		s.warn("the SVG embeds an animation, of which the first frame is drawn")
	}
	return use(embedded)
}
