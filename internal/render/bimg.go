package render

import (
	"slices"
	"strconv"

	"github.com/h2non/bimg"
)

// A bimgSaver describes how bimg calls the libvips saver of one format, as its vips.h has it.
type bimgSaver struct {
	imageType bimg.ImageType
	passes    []string          // the options whose value the caller chooses
	fixes     map[string]string // the options that always have one value
}

// bimgOptions translates an encoding for bimg. It reports false if any option would be lost on the way,
// so an option that nobody has told bimgSaver of takes effect all the same, through libvips.
func (e *encoding) bimgOptions() (bimg.Options, bool) {
	if e.bimg == nil {
		return bimg.Options{}, false
	}
	options := bimg.Options{
		Type:          e.bimg.imageType,
		StripMetadata: true,
		NoAutoRotate:  true,
	}
	for _, option := range e.options {
		if !e.bimg.express(option, &options) {
			return bimg.Options{}, false
		}
	}
	return options, true
}

// express writes one option into options, and reports whether bimg will honour it.
func (s *bimgSaver) express(option saverOption, options *bimg.Options) bool {
	if option.name == "strip" {
		return option.value == "true" // bimg is handed bare pixels, so it has no metadata to keep
	}
	if fixed, isFixed := s.fixes[option.name]; isFixed {
		return option.value == fixed
	}
	if !slices.Contains(s.passes, option.name) {
		return false
	}
	switch option.name {
	case "interlace":
		options.Interlace = option.value == "true"
		return true
	case "lossless":
		options.Lossless = option.value == "true"
		return true
	case "Q":
		quality, err := strconv.Atoi(option.value)
		options.Quality = quality
		return err == nil
	case "effort":
		effort, err := strconv.Atoi(option.value)
		options.Speed = maxHEIFEffort - effort
		return err == nil
	}
	return false
}
