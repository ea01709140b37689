package vips

// #include "vips.h"
import "C"

import "unsafe"

// Delays returns how many milliseconds each of an animation's first frames is shown. It is 0 where the file does not say.
func (i Image) Delays(frames int) []int {
	delays := make([]int, frames)
	if !i.has("delay") {
		return delays
	}
	var values *C.int
	var count C.int
	if C.vips_image_get_array_int(i.c, i.scope.text("delay"), &values, &count) != 0 {
		return delays
	}
	for frame, delay := range unsafe.Slice(values, min(int(count), frames)) {
		delays[frame] = int(delay)
	}
	return delays
}
