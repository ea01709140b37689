// Package faces finds faces that are upright and seen from about the front, with dlib's HOG detector.
//
// It is apart from the rest of the renderer because its C++ is slow to compile. It imports nothing of
// Offprint's, so that no other change compiles it again.
package faces

/*
#cgo CXXFLAGS: -std=c++14 -O2 -g0
// The static library gives the two small objects that unpack the model. The shared one would bring BLAS and LAPACK along.
#cgo linux LDFLAGS: -l:libdlib.a
#cgo !linux pkg-config: dlib-1
#include "detect.h"
*/
import "C"

import (
	"fmt"
	"image"
)

// Most is the largest number of faces that Find returns.
const Most = 64

// A Face reaches from the brows to the chin. It may jut out of the picture.
type Face struct {
	Box image.Rectangle
	// Score is above zero. That of a clear face is above one.
	Score float64
}

// Find returns the faces of 70 pixels or more in a grey picture, the surest first. The samples are rows without gaps.
func Find(samples []byte, width, height int) ([]Face, error) {
	if width < 1 || height < 1 || len(samples) != width*height {
		return nil, fmt.Errorf("%d samples are not a grey picture of %dx%d", len(samples), width, height)
	}
	var found [Most]C.OpFace
	var message [256]C.char
	count := C.op_find_faces((*C.uint8_t)(&samples[0]), C.int(width), C.int(height), &found[0], Most, &message[0], C.int(len(message)))
	if count < 0 {
		return nil, fmt.Errorf("look for faces: %s", C.GoString(&message[0]))
	}
	faces := make([]Face, count)
	for i, face := range found[:count] {
		faces[i] = Face{
			Box:   image.Rect(int(face.x), int(face.y), int(face.x+face.width), int(face.y+face.height)),
			Score: float64(face.score),
		}
	}
	return faces, nil
}
