package sniff

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Peek returns a stream's format, and a reader that still yields the whole stream.
// A stream that is no image is a *fault.Error.
func Peek(stream io.Reader) (format string, whole io.Reader, err error) {
	buffered := bufio.NewReaderSize(stream, HeadSize)
	head, err := buffered.Peek(HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return "", nil, err
	}
	format = Format(head)
	switch {
	case format != "":
		return format, buffered, nil
	case len(head) == 0:
		return "", nil, fault.New(fault.NotAnImage, "the file is empty")
	case bytes.HasPrefix(head, []byte("--")):
		return "", nil, fault.New(fault.NotAnImage,
			"the body looks like a multipart form; send it as Content-Type: multipart/form-data with its boundary, "+
				"or send the file's bytes alone")
	}
	return "", nil, fault.New(fault.NotAnImage, "%s", Refusal(head))
}
