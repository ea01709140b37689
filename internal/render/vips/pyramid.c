/* Fills pyramids row by row, so a level that nothing needs is never held whole. */
#include "pyramid.h"

#include <string.h>

HOT static void split_rgb(const uint8_t *restrict in, uint8_t *restrict r, uint8_t *restrict g, uint8_t *restrict b, int width) {
	for (ptrdiff_t x = 0; x < width; x++) {
		r[x] = in[3 * x];
		g[x] = in[3 * x + 1];
		b[x] = in[3 * x + 2];
	}
}

HOT static void premultiply(const uint8_t *restrict in, int bands, int band, uint16_t *restrict out, int width) {
	if (band == bands - 1)
		for (ptrdiff_t x = 0; x < width; x++)
			out[x] = in[bands * x + band] * 255;
	else
		for (ptrdiff_t x = 0; x < width; x++)
			out[x] = in[bands * x + band] * in[bands * x + bands - 1];
}

static int take_rows(VipsRegion *region, VipsRect *area, void *frames) {
	int frame_height = ((OpPyramid *)frames)->channel[0].level[0].height;
	for (int row = area->top; row < VIPS_RECT_BOTTOM(area); row++) {
		const OpPyramid *pyramid = (OpPyramid *)frames + row / frame_height;
		const uint8_t *in = VIPS_REGION_ADDR(region, 0, row);
		int y = row % frame_height;
		uint8_t *out[OP_MAX_CHANNELS] = {0};
		for (int c = 0; c < pyramid->channels; c++)
			out[c] = op_row(&pyramid->channel[c].level[0], y);

		if (pyramid->premultiplied)
			for (int c = 0; c < pyramid->channels; c++)
				premultiply(in, pyramid->channels, c, (uint16_t *)out[c], area->width);
		else if (pyramid->channels == 3)
			split_rgb(in, out[0], out[1], out[2], area->width);
		else
			memcpy(out[0], in, area->width);

		for (int c = 0; c < pyramid->channels; c++)
			op_row_done(&pyramid->channel[c], 0, y, pyramid->premultiplied);
	}
	return 0;
}

int op_fill_from_image(OpPyramid *frames, VipsImage *image) { return vips_sink_disc(image, take_rows, frames); }
