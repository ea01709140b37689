/* Turns a picture into rows of the XYB colour space at each scale. Scales are halved in linear light. */
#include "internal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Linear red, green and blue. */
typedef struct {
	float *band[3];
} Light;

typedef struct {
	const Layout *layout;
	int last_scale;
	RowSink *sink;
	void *context;
	/* The latest even and odd row of each scale. */
	Light light[MAX_SCALES][2];
	float *xyb[CHANNELS];
	/* Linear light for each sample. The last entry is only there to interpolate towards. */
	float linear[257];
} Stream;

static void fill_linear_table(float linear[257]) {
	for (int i = 0; i <= 256; i++) {
		double value = i / 255.0;
		linear[i] = value <= 0.04045 ? value / 12.92 : pow((value + 0.055) / 1.055, 2.4);
	}
}

/* The reference tool blends before it converts to linear light, as browsers do. */
static inline float blend(const float *linear, int sample, int alpha, float background) {
	float value = sample * alpha / 255.0f + (255 - alpha) * background;
	int below = (int)value;
	return linear[below] + (value - below) * (linear[below + 1] - linear[below]);
}

static void read_rgb(const float *linear, const uint8_t *pixel, int width, Light out) {
	for (int x = 0; x < width; x++, pixel += 3) {
		float red = linear[pixel[0]], green = linear[pixel[1]], blue = linear[pixel[2]];
		out.band[0][x] = red;
		out.band[1][x] = green;
		out.band[2][x] = blue;
	}
}

static void read_row(const float *linear, Picture picture, float background, int y, Light out) {
	const uint8_t *pixel = picture.samples + (size_t)y * picture.width * picture.bands;
	if (picture.bands == 3) {
		read_rgb(linear, pixel, picture.width, out);
		return;
	}
	int step = picture.bands >= 3 ? 1 : 0;
	float bare_background = blend(linear, 0, 0, background);
	bool has_alpha = picture.bands % 2 == 0;
	for (int x = 0; x < picture.width; x++, pixel += picture.bands) {
		int alpha = has_alpha ? pixel[picture.bands - 1] : 255;
		if (alpha == 255) {
			for (int band = 0; band < 3; band++)
				out.band[band][x] = linear[pixel[band * step]];
		} else if (alpha == 0) {
			for (int band = 0; band < 3; band++)
				out.band[band][x] = bare_background;
		} else {
			for (int band = 0; band < 3; band++)
				out.band[band][x] = blend(linear, pixel[band * step], alpha, background);
		}
	}
}

/* Guesses the inverse cube root from the exponent's bits and refines it twice, which needs no division. */
static inline float cube_root(float value) {
	int32_t bits;
	memcpy(&bits, &value, sizeof bits);
	bits = 0x54a21d2a - (int32_t)(bits * (1.0f / 3));
	float inverse;
	memcpy(&inverse, &bits, sizeof inverse);
	float miss = 1 - value * inverse * (inverse * inverse);
	inverse += inverse * miss * (1.0f / 3 + 2.0f / 9 * miss);
	float root = value * inverse * inverse;
	miss = 1 - root * inverse;
	return root + root * (2.0f / 3) * miss;
}

/* The absorbances and the bias are those of JPEG XL's XYB. The metric shifts each channel to lie between 0 and 1. */
#define BIAS 0.0037930732552754493f
#define ROOT_OF_BIAS 0.15595420054924863f

HOT static void to_x_and_y(Light in, int width, float *restrict out_x, float *restrict out_y) {
	const float *red = in.band[0], *green = in.band[1], *blue = in.band[2];
	for (int x = 0; x < width; x++) {
		float shared = 0.078f * blue[x] + BIAS;
		float long_cone = cube_root(0.30f * red[x] + 0.622f * green[x] + shared);
		float medium_cone = cube_root(0.23f * red[x] + 0.692f * green[x] + shared);
		out_x[x] = 7 * (long_cone - medium_cone) + 0.42f;
		out_y[x] = 0.5f * (long_cone + medium_cone) + (0.01f - ROOT_OF_BIAS);
	}
}

HOT static void to_b(Light in, const float *in_y, int width, float *restrict out_b) {
	const float *red = in.band[0], *green = in.band[1], *blue = in.band[2];
	for (int x = 0; x < width; x++) {
		float short_cone = cube_root(0.24342269f * red[x] + 0.20476744f * green[x] + 0.55180987f * blue[x] + BIAS);
		out_b[x] = short_cone - in_y[x] + (0.56f - ROOT_OF_BIAS);
	}
}

HOT static void halve(const float *upper, const float *lower, int width, float *restrict out) {
	for (int x = 0; x < width / 2; x++)
		out[x] = 0.25f * ((upper[2 * x] + lower[2 * x]) + (upper[2 * x + 1] + lower[2 * x + 1]));
	if (width % 2 == 1)
		out[width / 2] = 0.5f * (upper[width - 1] + lower[width - 1]);
}

/* Hands on a row that has been written to stream->light, and every row of a smaller scale that it completes. */
static void emit_row(Stream *stream, int scale, int y) {
	const Layout *layout = stream->layout;
	int width = layout->width[scale];
	Light row = stream->light[scale][y % 2];
	to_x_and_y(row, whole_blocks(width), stream->xyb[CHANNEL_X], stream->xyb[CHANNEL_Y]);
	if (layout->wanted[scale][CHANNEL_B])
		to_b(row, stream->xyb[CHANNEL_Y], whole_blocks(width), stream->xyb[CHANNEL_B]);
	for (int channel = 0; channel < CHANNELS; channel++) {
		if (layout->wanted[scale][channel])
			stream->sink(stream->context, scale, channel, y, stream->xyb[channel]);
	}

	/* A last row without a partner is paired with itself. */
	bool completes_pair = y % 2 == 1 || y == layout->height[scale] - 1;
	if (scale == stream->last_scale || !completes_pair)
		return;
	Light upper = stream->light[scale][0];
	Light half = stream->light[scale + 1][y / 2 % 2];
	for (int band = 0; band < 3; band++)
		halve(upper.band[band], row.band[band], width, half.band[band]);
	emit_row(stream, scale + 1, y / 2);
}

/* Repeats a row that is narrower than the layout. */
static void repeat_columns(Light row, int filled, int width) {
	for (int band = 0; band < 3; band++) {
		for (int x = filled; x < width; x++)
			row.band[band][x] = row.band[band][x - filled];
	}
}

bool s2_stream_planes(Picture picture, float background, const Layout *layout, RowSink *sink, void *context) {
	int width = layout->width[0];
	float *rows = s2_rows_new(width, CHANNELS + layout->scales * 2 * 3);
	if (!rows)
		return false;

	Stream stream = {.layout = layout, .last_scale = layout->scales - 1, .sink = sink, .context = context};
	fill_linear_table(stream.linear);
	float *next = rows;
	for (int channel = 0; channel < CHANNELS; channel++, next += whole_blocks(width))
		stream.xyb[channel] = next;
	for (int scale = 0; scale < layout->scales; scale++) {
		for (int i = 0; i < 2 * 3; i++, next += whole_blocks(layout->width[scale]))
			stream.light[scale][i / 3].band[i % 3] = next;
	}

	/* A picture that is too small for the metric is tiled. */
	for (int y = 0; y < layout->height[0]; y++) {
		Light row = stream.light[0][y % 2];
		read_row(stream.linear, picture, background, y % picture.height, row);
		repeat_columns(row, picture.width, width);
		emit_row(&stream, 0, y);
	}
	free(rows);
	return true;
}
