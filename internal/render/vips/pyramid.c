/* Fills pyramids row by row, so a level that nothing needs is never held whole. */
#include "pyramid.h"

#include <string.h>

/* The rounding alternates by row, since always rounding halves up would brighten each level. */
#define DEFINE_HALVE(name, type, sum) \
	HOT static void name(const type *restrict top, const type *restrict bottom, type *restrict out, int width, sum rounding) { \
		for (ptrdiff_t x = 0; x < width / 2; x++) \
			out[x] = (sum)(top[2 * x] + top[2 * x + 1] + bottom[2 * x] + bottom[2 * x + 1] + rounding) >> 2; \
		if (width % 2) \
			out[width / 2] = (top[width - 1] + bottom[width - 1] + 1) >> 1; \
	}
DEFINE_HALVE(halve_bytes, uint8_t, uint16_t)
DEFINE_HALVE(halve_words, uint16_t, uint32_t)

void op_row_done(const OpChannel *channel, int level, int y, int wide) {
	for (; level + 1 < channel->levels; level++, y /= 2) {
		const OpPlane *from = &channel->level[level], *to = from + 1;
		if (y % 2 == 0 && y != from->height - 1)
			return;
		void *top = op_row(from, y & ~1), *bottom = op_row(from, y), *out = op_row(to, y / 2);
		int rounding = 1 + y / 2 % 2;
		if (wide)
			halve_words(top, bottom, out, from->width, rounding);
		else
			halve_bytes(top, bottom, out, from->width, rounding);
	}
}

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
