package jpeg

/*
#cgo pkg-config: libjpeg
#include "verify.h"
*/
import "C"

import (
	"errors"

	"github.com/offprint-dev/offprint/internal/render/decoder"
)

// Verify fails if pixels of a JPEG are lost, where libvips would fill them in with grey. It decodes at an eighth of the size.
func Verify(file []byte) error {
	if len(file) == 0 {
		return decoder.ErrTruncated
	}
	var message [C.JMSG_LENGTH_MAX]C.char
	if C.op_verify_jpeg((*C.uchar)(&file[0]), C.size_t(len(file)), &message[0]) != 0 {
		return errors.New(C.GoString(&message[0]))
	}
	return nil
}
