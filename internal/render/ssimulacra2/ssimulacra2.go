// Package ssimulacra2 scores how like its original a picture looks: 100 is identical, 90 cannot be told apart,
// 70 is high quality and 50 is medium. There is no lowest score.
//
// The metric is SSIMULACRA 2.1 by Jon Sneyers of Cloudinary, https://github.com/cloudinary/ssimulacra2.
// Its design and its constants are theirs.
package ssimulacra2

/*
// The functions that pass vectors are all inlined, so the warning about their calling convention does not apply.
#cgo CFLAGS: -O3 -std=c11 -Wno-psabi
#cgo LDFLAGS: -lm
#include "ssimulacra2.h"
*/
import "C"

import (
	"errors"
	"fmt"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// BytesPerPixel is the memory that a Reference with alpha holds. One without alpha holds half as much.
// A strip under 113 pixels across is measured in other planes, and may hold twice as much. Score adds only a few rows.
const BytesPerPixel = 14

var (
	errNoMemory = errors.New("not enough memory to measure the picture's quality")
	errClosed   = errors.New("the reference is closed")
)

// Reference is an original, prepared for any number of comparisons.
type Reference struct {
	planes *C.S2Reference
	width  int
	height int
}

// NewReference prepares an original, and does not keep its samples. The caller must call Close.
func NewReference(original codec.Picture) (*Reference, error) {
	if err := validate(original); err != nil {
		return nil, err
	}
	samples := (*C.uint8_t)(&original.Samples[0])
	planes := C.s2_reference_new(samples, C.int(original.Width), C.int(original.Height), C.int(original.Bands))
	if planes == nil {
		return nil, errNoMemory
	}
	return &Reference{planes: planes, width: original.Width, height: original.Height}, nil
}

// Score compares a picture with the original. It must have the same size, but may have other bands.
// If the original has alpha, the score is the worse of those over a dark and a light background.
func (r *Reference) Score(picture codec.Picture) (float64, error) {
	if r.planes == nil {
		return 0, errClosed
	}
	if err := validate(picture); err != nil {
		return 0, err
	}
	if picture.Width != r.width || picture.Height != r.height {
		return 0, fmt.Errorf("a picture of %dx%d cannot be compared with one of %dx%d", picture.Width, picture.Height, r.width, r.height)
	}
	var score C.double
	if !C.s2_score(r.planes, (*C.uint8_t)(&picture.Samples[0]), C.int(picture.Bands), &score) {
		return 0, errNoMemory
	}
	return float64(score), nil
}

// Close releases the memory. It may be called more than once.
func (r *Reference) Close() {
	C.s2_reference_free(r.planes)
	r.planes = nil
}

// maxSide keeps the offsets within a few rows inside a C int.
const maxSide = 1 << 24

func validate(picture codec.Picture) error {
	if picture.Width < 1 || picture.Height < 1 || picture.Width > maxSide || picture.Height > maxSide {
		return fmt.Errorf("a picture of %dx%d cannot be scored", picture.Width, picture.Height)
	}
	if picture.Bands < 1 || picture.Bands > 4 {
		return fmt.Errorf("a picture with %d bands cannot be scored", picture.Bands)
	}
	if expected := picture.Width * picture.Height * picture.Bands; len(picture.Samples) != expected {
		return fmt.Errorf("the picture has %d samples instead of %d", len(picture.Samples), expected)
	}
	return nil
}
