/* Resizes planes with zimg, and weaves them into pixels. */
#include "pyramid.h"

#include <stdlib.h>
#include <string.h>
#include <zimg.h>

static zimg_image_format format_of(OpPlane plane, int wide) {
	zimg_image_format format;
	zimg_image_format_default(&format, ZIMG_API_VERSION);
	format.width = plane.width;
	format.height = plane.height;
	format.color_family = ZIMG_COLOR_GREY;
	format.pixel_type = wide ? ZIMG_PIXEL_WORD : ZIMG_PIXEL_BYTE;
	/* Limited range makes zimg widen bytes with a shift rather than through floats. It clips nothing. */
	format.pixel_range = ZIMG_RANGE_LIMITED;
	return format;
}

int op_resample(OpPlane from, double x, double y, double width, double height, OpPlane to, OpKernel kernel, int wide) {
	zimg_image_format in = format_of(from, wide), out = format_of(to, wide);
	in.active_region.left = x;
	in.active_region.top = y;
	in.active_region.width = width;
	in.active_region.height = height;

	zimg_graph_builder_params params;
	zimg_graph_builder_params_default(&params, ZIMG_API_VERSION);
	params.resample_filter = kernel.filter;
	params.filter_param_a = kernel.a;
	params.filter_param_b = kernel.b;

	zimg_image_buffer_const source = {ZIMG_API_VERSION, {{from.data, from.stride, ZIMG_BUFFER_MAX}}};
	zimg_image_buffer target = {ZIMG_API_VERSION, {{to.data, to.stride, ZIMG_BUFFER_MAX}}};
	zimg_filter_graph *graph = zimg_filter_graph_build(&in, &out, &params);
	size_t size = 0;
	void *scratch = NULL;
	int failed = !graph || zimg_filter_graph_get_tmp_size(graph, &size) || posix_memalign(&scratch, 64, size + 64) ||
		zimg_filter_graph_process(graph, &source, &target, scratch, NULL, NULL, NULL, NULL);
	if (failed) {
		char message[256];
		zimg_get_last_error(message, sizeof message);
		vips_error("zimg", "%s", message);
	}
	free(scratch);
	zimg_filter_graph_free(graph);
	return -failed;
}

static inline uint8_t clamp_byte(int16_t value) { return value < 0 ? 0 : value > 255 ? 255 : value; }

/* A rounded product in 16 bits, which compilers turn into one vector instruction. */
static inline int16_t scaled(int16_t value, int16_t factor) { return (((int32_t)value * factor >> 14) + 1) >> 1; }

/* JFIF's matrix. The factors are halved to fit 15 bits, and the chroma is doubled. */
HOT static void weave_ycc(const uint8_t *restrict luma, const uint8_t *restrict cb, const uint8_t *restrict cr, uint8_t *restrict out, int width) {
	for (ptrdiff_t x = 0; x < width; x++) {
		int16_t blue = (cb[x] - 128) * 2, red = (cr[x] - 128) * 2;
		int16_t green = (int16_t)(scaled(blue * 32, 5638) + scaled(red * 32, 11700) + 16) >> 5;
		out[3 * x] = clamp_byte(luma[x] + scaled(red, 22970));
		out[3 * x + 1] = clamp_byte(luma[x] - green);
		out[3 * x + 2] = clamp_byte(luma[x] + scaled(blue, 29032));
	}
}

HOT static void weave_rgb(const uint8_t *restrict r, const uint8_t *restrict g, const uint8_t *restrict b, uint8_t *restrict out, int width) {
	for (ptrdiff_t x = 0; x < width; x++) {
		out[3 * x] = r[x];
		out[3 * x + 1] = g[x];
		out[3 * x + 2] = b[x];
	}
}

static void weave_premultiplied(uint8_t *const *rows, int channels, uint8_t *out, int width) {
	for (ptrdiff_t x = 0; x < width; x++, out += channels) {
		uint32_t alpha = ((uint16_t *)rows[channels - 1])[x], opacity = VIPS_MIN((alpha + 127) / 255, 255);
		for (int c = 0; c < channels - 1; c++)
			out[c] = opacity ? VIPS_MIN((((uint16_t *)rows[c])[x] * 255u + alpha / 2) / alpha, 255) : 0;
		out[channels - 1] = opacity;
	}
}

void op_interleave(const OpPlane *planes, int channels, int premultiplied, int ycc, uint8_t *out) {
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
			weave_ycc(rows[0], rows[1], rows[2], out, width);
		else
			weave_rgb(rows[0], rows[1], rows[2], out, width);
	}
}
