package api

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

const (
	fileField = "file"
	// formOverhead is the room that a form has beside its file, for boundaries and other fields.
	formOverhead = 64 << 10
	// formHead is how far into a form its first boundary may come.
	formHead = 1024
)

// formBoundary reads a Content-Type header. The boundary may be missing even from that of a form.
func formBoundary(contentType string) (boundary string, isForm bool) {
	mediaType, parameters, _ := mime.ParseMediaType(contentType) // With broken parameters, it still returns the type.
	return parameters["boundary"], mediaType == "multipart/form-data"
}

// A formFile streams the file of a multipart form. Its end comes only once the rest of the form has proved sound.
type formFile struct {
	body     io.Reader
	boundary string

	parts   *multipart.Reader // nil if the body is the file itself, whatever it is called
	file    io.Reader
	ended   bool
	ignored []string // the names of the other fields
}

func (f *formFile) Read(p []byte) (int, error) {
	if f.ended {
		return 0, io.EOF
	}
	if f.file == nil {
		if err := f.open(); err != nil {
			return 0, err
		}
	}
	n, err := f.file.Read(p)
	if !errors.Is(err, io.EOF) || f.parts == nil {
		return n, err
	}
	if err := f.checkRest(); err != nil {
		return 0, err
	}
	f.ended = true
	return n, io.EOF
}

func (f *formFile) open() error {
	buffered := bufio.NewReader(f.body)
	f.body = buffered
	head, err := buffered.Peek(formHead)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	hasBoundary := f.boundary != "" && bytes.Contains(head, []byte("--"+f.boundary))
	if !hasBoundary && bytes.HasPrefix(head, []byte("--")) {
		return fault.New(fault.InvalidBody,
			"the Content-Type does not name the form's boundary; do not set that header yourself, and the browser or library will")
	}
	if !hasBoundary {
		f.file = buffered // Some clients call every upload a form.
		return nil
	}

	f.parts = multipart.NewReader(buffered, f.boundary)
	part, err := f.nextFile()
	if err != nil {
		return err
	}
	if part == nil {
		return fault.New(fault.InvalidBody, "the form has no field named %q; its fields are: %s", fileField, f.otherFields())
	}
	f.file = part
	return nil
}

// nextFile passes over other fields. It returns nil at the end of the form.
func (f *formFile) nextFile() (*multipart.Part, error) {
	for {
		part, err := f.parts.NextPart()
		if err == io.EOF { // Not errors.Is: a form that is cut short gives an error that wraps io.EOF.
			return nil, nil
		}
		if err != nil {
			return nil, formError(err)
		}
		if part.FormName() == fileField {
			return part, nil
		}
		const mostNamed = 10
		name := fmt.Sprintf("%.40q", part.FormName())
		if len(f.ignored) < mostNamed && !slices.Contains(f.ignored, name) {
			f.ignored = append(f.ignored, name)
		}
	}
}

// formError lets the failures of the connection through, and takes any other for one of the form.
func formError(err error) error {
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	if tooLarge || errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return fault.New(fault.InvalidBody, "the multipart form is malformed or cut short, and nothing was stored")
}

func (f *formFile) checkRest() error {
	second, err := f.nextFile()
	if err != nil {
		return err
	}
	if second != nil {
		return fault.New(fault.InvalidBody, "the form has several fields named %q, and nothing was stored; upload one at a time", fileField)
	}
	// The server notices a client that hangs up during the wait only once the body has been read to its end.
	_, err = io.Copy(io.Discard, f.body)
	return err
}

func (f *formFile) otherFields() string {
	if len(f.ignored) == 0 {
		return "none"
	}
	return strings.Join(f.ignored, ", ")
}

func (f *formFile) warnings() []string {
	if len(f.ignored) == 0 {
		return nil
	}
	return []string{fmt.Sprintf("only the form's field %q is read; ignored: %s", fileField, f.otherFields())}
}
