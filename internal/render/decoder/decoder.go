// Package decoder holds what its subpackages share. They read the formats, or the parts of formats, that libvips gets wrong.
// Each reads a header without allocating for pixels, so that its caller can check the limits before it decodes.
package decoder

import (
	"errors"
	"fmt"
)

// ErrTruncated means that a file ends before its picture does.
var ErrTruncated = errors.New("the file ends too early")

// UnsupportedError is a valid file that cannot be read. Any other error of a decoder means a damaged one.
type UnsupportedError struct {
	// Feature completes the sentence "The file uses ...".
	Feature string
}

func (e *UnsupportedError) Error() string { return "the file uses " + e.Feature }

// Unsupported returns an *UnsupportedError.
func Unsupported(format string, args ...any) error {
	return &UnsupportedError{Feature: fmt.Sprintf(format, args...)}
}
