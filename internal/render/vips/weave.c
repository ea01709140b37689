/* Weaves planes into pixels. */
#include "pyramid.h"
#include "vector.h"

#include <string.h>

static inline uint8_t clamp_byte(int16_t value) { return value < 0 ? 0 : value > 255 ? 255 : value; }

/* A rounded product in 16 bits, which compilers turn into one vector instruction. */
static inline int16_t scaled(int16_t value, int16_t factor) { return (((int32_t)value * factor >> 14) + 1) >> 1; }

static void weave_ycc_plainly(const uint8_t *restrict luma, const uint8_t *restrict cb, const uint8_t *restrict cr,
		uint8_t *restrict out, int width) {
	for (ptrdiff_t x = 0; x < width; x++) {
		int16_t blue = (cb[x] - 128) * 2, red = (cr[x] - 128) * 2;
		int16_t green = (int16_t)(scaled(blue * 32, OP_CB_TO_GREEN) + scaled(red * 32, OP_CR_TO_GREEN) + 16) >> 5;
		out[3 * x] = clamp_byte(luma[x] + scaled(red, OP_CR_TO_RED));
		out[3 * x + 1] = clamp_byte(luma[x] - green);
		out[3 * x + 2] = clamp_byte(luma[x] + scaled(blue, OP_CB_TO_BLUE));
	}
}

static void weave_ycc(uint8_t *const *rows, OpVectors vectors, uint8_t *out, int width) {
	ptrdiff_t done = 0;
#ifdef __x86_64__
	if (vectors >= OP_AVX2)
		done = op_weave_ycc_avx2(rows[0], rows[1], rows[2], out, width);
#endif
	weave_ycc_plainly(rows[0] + done, rows[1] + done, rows[2] + done, out + 3 * done, width - done);
}

HOT static void weave_rgb(const uint8_t *restrict r, const uint8_t *restrict g, const uint8_t *restrict b,
		uint8_t *restrict out, int width) {
	for (ptrdiff_t x = 0; x < width; x++) {
		out[3 * x] = r[x];
		out[3 * x + 1] = g[x];
		out[3 * x + 2] = b[x];
	}
}

static void weave_premultiplied(uint8_t *const *rows, int channels, uint8_t *out, int width) {
	for (ptrdiff_t x = 0; x < width; x++, out += channels) {
		uint32_t alpha = ((uint16_t *)rows[channels - 1])[x];
		uint32_t opacity = VIPS_MIN((alpha + 127) / 255, 255);
		for (int c = 0; c < channels - 1; c++)
			out[c] = opacity ? VIPS_MIN((((uint16_t *)rows[c])[x] * 255u + alpha / 2) / alpha, 255) : 0;
		out[channels - 1] = opacity;
	}
}

void op_interleave(const OpPlane *planes, int channels, int premultiplied, int ycc, OpVectors vectors, uint8_t *out) {
	int width = planes[0].width;
	for (int y = 0; y < planes[0].height; y++, out += (ptrdiff_t)width * channels) {
		uint8_t *rows[OP_MAX_CHANNELS] = {0};
		for (int c = 0; c < channels; c++)
			rows[c] = planes[c].data + y * planes[c].stride;
		if (premultiplied)
			weave_premultiplied(rows, channels, out, width);
		else if (channels == 1)
			memcpy(out, rows[0], width);
		else if (ycc)
			weave_ycc(rows, vectors, out, width);
		else
			weave_rgb(rows[0], rows[1], rows[2], out, width);
	}
}
