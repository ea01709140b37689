package storage

import (
	"errors"
	"io"
)

// rangeReader seeks lazily, so that asking for the size and rewinding costs no request.
type rangeReader struct {
	io.ReadCloser
	reopen func(offset int64) (io.ReadCloser, error)
	size   int64
	bodyAt int64 // the offset of the next byte of the open body
	wanted int64 // the offset at which the caller reads next
}

func (r *rangeReader) Read(p []byte) (int, error) {
	if r.wanted >= r.size {
		return 0, io.EOF
	}
	if r.wanted != r.bodyAt {
		body, err := r.reopen(r.wanted)
		if err != nil {
			return 0, err
		}
		_ = r.Close()
		r.ReadCloser = body
		r.bodyAt = r.wanted
	}
	n, err := r.ReadCloser.Read(p)
	r.bodyAt += int64(n)
	r.wanted = r.bodyAt
	if errors.Is(err, io.EOF) && r.bodyAt < r.size {
		return n, io.ErrUnexpectedEOF
	}
	return n, err
}

func (r *rangeReader) Seek(offset int64, whence int) (int64, error) {
	switch whence {
	case io.SeekCurrent:
		offset += r.wanted
	case io.SeekEnd:
		offset += r.size
	}
	if offset < 0 {
		return 0, errors.New("seek before the start of an object")
	}
	r.wanted = offset
	return offset, nil
}
