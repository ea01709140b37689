// Package vips holds all of Offprint's image cgo: libvips for decoding,
// effects and encoding, libjpeg for the common JPEG, and a resampler.
//
// libvips has one error buffer a process, so use the package from one
// goroutine at a time. The worker gives each render a process of its own.
package vips

/*
#cgo pkg-config: vips libjpeg
#cgo CFLAGS: -O3
#include "vips.h"
*/
import "C"

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/h2non/bimg"
)

func init() {
	bimg.VipsCacheSetMaxMem(0) // importing bimg has started libvips
	C.op_tune_process()
}

// ReleaseMemory returns freed memory to the system; until then it is kept for the next picture. Any goroutine may call it.
func ReleaseMemory() { C.op_release_memory() }

// Version returns the version of libvips in this process.
func Version() string { return C.GoString(C.vips_version_string()) }

// Has reports whether this build of libvips has an operation.
func Has(operation string) bool {
	var scope Scope
	defer scope.Close()
	return C.vips_type_find(scope.text("VipsOperation"), scope.text(operation)) != 0
}

// A Scope owns images and buffers, and frees them together.
type Scope struct{ releases []func() }

// Close frees everything that was made in the scope, which can then be used again.
func (s *Scope) Close() {
	for _, release := range slices.Backward(s.releases) {
		release()
	}
	s.releases = nil
}

func (s *Scope) onClose(release func()) { s.releases = append(s.releases, release) }

func (s *Scope) text(text string) *C.char {
	copied := C.CString(text)
	s.onClose(func() { C.free(unsafe.Pointer(copied)) })
	return copied
}

// alloc returns uninitialised C memory, aligned to a cache line.
func (s *Scope) alloc(size int) ([]byte, error) {
	block := C.aligned_alloc(alignment, C.size_t(alignUp(max(size, 1))))
	if block == nil {
		return nil, errors.New("out of memory")
	}
	s.onClose(func() { C.free(block) })
	return unsafe.Slice((*byte)(block), size), nil
}

const alignment = 64

func alignUp(n int) int { return (n + alignment - 1) / alignment * alignment }

func (s *Scope) adopt(image *C.VipsImage) Image {
	s.onClose(func() { C.g_object_unref(C.gpointer(image)) })
	return Image{scope: s, c: image}
}

func lastError() error {
	lines := strings.Split(strings.TrimSpace(C.GoString(C.vips_error_buffer())), "\n")
	C.vips_error_clear()
	lines = slices.Compact(lines)
	return errors.New(strings.Join(lines[:min(len(lines), 3)], "; "))
}

// An Arg is a named input of a libvips operation.
type Arg struct {
	name  string
	text  string
	image *Image
	blob  []byte
}

// Text is a string or an enumerated value.
func Text(name, value string) Arg { return Arg{name: name, text: value} }

// Int is a whole number.
func Int(name string, value int) Arg { return Text(name, strconv.Itoa(value)) }

// Bool is a switch.
func Bool(name string, value bool) Arg { return Text(name, strconv.FormatBool(value)) }

// Floats is one number, or an array of them.
func Floats(name string, values ...float64) Arg {
	spelled := make([]string, len(values))
	for i, value := range values {
		spelled[i] = strconv.FormatFloat(value, 'f', -1, 64)
	}
	return Text(name, strings.Join(spelled, " "))
}

// With is an image.
func With(name string, image Image) Arg { return Arg{name: name, image: &image} }

// Blob is a run of bytes, which libvips copies.
func Blob(name string, data []byte) Arg { return Arg{name: name, blob: data} }

func (s *Scope) setArg(operation *C.VipsOperation, arg Arg) error {
	if arg.image != nil {
		if arg.image.err != nil {
			return arg.image.err
		}
		C.op_set_image(operation, s.text(arg.name), arg.image.c)
		return nil
	}
	if len(arg.blob) > 0 {
		C.op_set_blob(operation, s.text(arg.name), unsafe.Pointer(&arg.blob[0]), C.size_t(len(arg.blob)))
		return nil
	}
	if C.op_set_text(operation, s.text(arg.name), s.text(arg.text)) != 0 {
		return lastError()
	}
	return nil
}

// run builds an operation, and lets read take its outputs.
func (s *Scope) run(name string, args []Arg, read func(*C.VipsOperation)) error {
	C.vips_error_clear()
	operation := C.vips_operation_new(s.text(name))
	if operation == nil {
		return lastError()
	}
	defer C.op_release(operation)
	for _, arg := range args {
		if err := s.setArg(operation, arg); err != nil {
			return err
		}
	}
	if C.op_build(operation) != 0 {
		return lastError()
	}
	read(operation)
	return nil
}

// Call runs an operation whose result is an image.
func (s *Scope) Call(name string, args ...Arg) Image {
	var result Image
	err := s.run(name, args, func(op *C.VipsOperation) {
		result = s.adopt(C.op_get_image(op, s.text("out")))
	})
	if err != nil {
		return s.Fail(err)
	}
	return result
}

// Fail returns an image that carries err through any further operation.
func (s *Scope) Fail(err error) Image { return Image{scope: s, err: err} }

// Bytes runs an operation whose named output is a run of bytes.
func (s *Scope) Bytes(name, output string, args ...Arg) (data []byte, err error) {
	err = s.run(name, args, func(op *C.VipsOperation) {
		if blob := C.op_get_blob(op, s.text(output)); blob != nil {
			data = slices.Clone(unsafe.Slice((*byte)(blob.data), blob.length))
			C.vips_area_unref(blob)
		}
	})
	return data, err
}
