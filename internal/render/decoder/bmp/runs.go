package bmp

import "github.com/offprint-dev/offprint/internal/render/decoder"

// What follows a count of zero. A larger value is the length of a run of literal pixels.
const (
	endOfRow    = 0
	endOfBitmap = 1
	jump        = 2
)

// runs is a place in run-length coded pixels. Rows count in the file's order.
type runs struct {
	file  *File
	rest  []byte
	x, y  int
	paint func(x, y int, color [4]byte)
}

// walkRuns calls paint once for each pixel that the file sets. What overshoots a row is dropped.
func (f *File) walkRuns(paint func(x, y int, color [4]byte)) error {
	r := runs{file: f, rest: f.pixels, paint: paint}
	for !r.finished() {
		if err := r.step(); err != nil {
			return err
		}
	}
	return nil
}

// finished does not wait for the end mark, which some writers leave out.
func (r *runs) finished() bool {
	return r.y >= r.file.Height || (r.y == r.file.Height-1 && r.x >= r.file.Width)
}

func (r *runs) take(size int) ([]byte, error) {
	if size > len(r.rest) {
		return nil, decoder.ErrTruncated
	}
	taken := r.rest[:size]
	r.rest = r.rest[size:]
	return taken, nil
}

func (r *runs) step() error {
	count, err := r.take(1)
	if err != nil {
		return err
	}
	if count[0] == 0 {
		return r.escape()
	}
	depth := r.file.depth
	value, err := r.take((depth + 7) / 8)
	if err != nil {
		return err
	}
	period := max(8/depth, 1) // A byte of RLE4 holds two colours, which alternate.
	for i := range int(count[0]) {
		r.put(value, i%period)
	}
	return nil
}

func (r *runs) escape() error {
	code, err := r.take(1)
	if err != nil {
		return err
	}
	switch code[0] {
	case endOfRow:
		r.x = 0
		r.y++
	case endOfBitmap:
		r.y = r.file.Height
	case jump:
		distance, err := r.take(2)
		if err != nil {
			return err
		}
		r.x += int(distance[0])
		r.y += int(distance[1])
	default:
		return r.literals(int(code[0]))
	}
	return nil
}

func (r *runs) literals(count int) error {
	size := (count*r.file.depth + 7) / 8
	values, err := r.take(size + size%2)
	if err != nil {
		return err
	}
	for i := range count {
		r.put(values, i)
	}
	return nil
}

// put paints the next pixel with one of the packed values.
func (r *runs) put(values []byte, index int) {
	if r.x >= r.file.Width {
		return
	}
	if r.file.isIndexed() {
		r.paint(r.x, r.y, r.file.palette[indexAt(values, index, r.file.depth)])
	} else {
		r.paint(r.x, r.y, [4]byte{values[3*index+2], values[3*index+1], values[3*index], 255})
	}
	r.x++
}
