// Package heif reads the boxes of HEIF and AVIF files: what images a file holds, and what it says about them. It decodes no pixels.
package heif

// A reader takes fields from the content of a box. Past the end it gives zeros, so a short box needs no check for each field.
type reader struct {
	rest    []byte
	version int
	flags   int
}

// readFullBox takes the version and the flags.
func readFullBox(content []byte) *reader {
	r := &reader{rest: content}
	r.version = r.number(1)
	r.flags = r.number(3)
	return r
}

func (r *reader) bytes(count int) []byte {
	count = min(count, len(r.rest))
	taken := r.rest[:count]
	r.rest = r.rest[count:]
	return taken
}

// number takes a big-endian number of up to eight bytes. One with all of 64 bits set is negative.
func (r *reader) number(width int) int {
	value := 0
	for _, part := range r.bytes(width) {
		value = value<<8 | int(part)
	}
	return value
}

// widthFrom returns the bytes of a field that doubles from some version of its box on.
func (r *reader) widthFrom(version, narrow int) int {
	if r.version >= version {
		return 2 * narrow
	}
	return narrow
}

func (r *reader) done() bool { return len(r.rest) == 0 }
