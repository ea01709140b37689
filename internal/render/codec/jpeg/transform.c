/* Turns pixels into the DCT coefficients of one component, without rounding on the way. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>

/* JFIF's Y, Cb and Cr, from red, green and blue. */
static const float FROM_RGB[3][3] = {
	{0.299f, 0.587f, 0.114f},
	{-0.168736f, -0.331264f, 0.5f},
	{0.5f, -0.418688f, -0.081312f},
};

/* Decoders enlarge halved chroma with a triangle filter, which blurs. Sharpening by this much makes up for it. */
static const float CHROMA_SHARPENING = 0.17f;

/* Adds one row of pixels to a row of samples. Pixels beyond the edges repeat the last ones. */
static void add_row(const JpegPicture *picture, int index, int y, int span, float *row, int length) {
	const uint8_t *pixels = picture->samples + (size_t)clamp(y, 0, picture->height - 1) * picture->width * picture->bands;
	const float *mix = FROM_RGB[index];
	float offset = index == 0 ? 128 : 0;
	float share = 1.0f / (span * span);
	for (int phase = 0; phase < span; phase++) {
		for (int x = 0; x < length; x++) {
			const uint8_t *pixel = pixels + clamp(x * span + phase, 0, picture->width - 1) * picture->bands;
			float value = picture->bands == 1 ? pixel[0] : mix[0] * pixel[0] + mix[1] * pixel[1] + mix[2] * pixel[2];
			row[x] += (value - offset) * share;
		}
	}
}

static void sharpen_line(float *line, int length, size_t stride) {
	float before = line[0];
	for (int i = 0; i < length; i++) {
		float here = line[i * stride];
		float after = i + 1 < length ? line[(i + 1) * stride] : here;
		float sharpened = here + CHROMA_SHARPENING * (2 * here - before - after);
		line[i * stride] = sharpened < -128 ? -128 : sharpened > 127 ? 127 : sharpened;
		before = here;
	}
}

/* Transforms the columns of a block, and transposes it. Twice makes the whole DCT. */
static inline void transform_columns(const float *basis, const float *in, size_t stride, float *out) {
	for (int frequency = 0; frequency < SIDE; frequency++) {
		float sums[SIDE] = {0};
		for (int y = 0; y < SIDE; y++)
			for (int x = 0; x < SIDE; x++)
				sums[x] += basis[frequency * SIDE + y] * in[y * stride + x];
		for (int x = 0; x < SIDE; x++)
			out[x * SIDE + frequency] = sums[x];
	}
}

VECTORISED static void transform_blocks(const float *plane, JpegComponent *component) {
	float basis[AREA];
	for (int frequency = 0; frequency < SIDE; frequency++)
		for (int i = 0; i < SIDE; i++)
			basis[frequency * SIDE + i] = sqrt((frequency == 0 ? 1.0 : 2.0) / SIDE) * cos((i + 0.5) * frequency * PI / SIDE);

	size_t stride = (size_t)component->columns * SIDE;
	int16_t *out = component->coefficients;
	for (int row = 0; row < component->rows; row++) {
		for (int column = 0; column < component->columns; column++, out += AREA) {
			float half[AREA];
			float whole[AREA];
			transform_columns(basis, plane + (row * stride + column) * SIDE, stride, half);
			transform_columns(basis, half, SIDE, whole);
			for (int k = 0; k < AREA; k++)
				out[k] = (int16_t)(whole[k] * COEFFICIENT_UNIT + copysignf(0.5f, whole[k]));
		}
	}
}

int op_jpeg_transform(const JpegPicture *picture, int index, JpegComponent *component) {
	int width = component->columns * SIDE;
	int height = component->rows * SIDE;
	int span = component->span;
	float *plane = calloc((size_t)width * height, sizeof(float));
	if (!plane)
		return -1;
	for (int y = 0; y < height * span; y++)
		add_row(picture, index, y, span, plane + (size_t)(y / span) * width, width);
	if (span == 2) {
		for (int y = 0; y < height; y++)
			sharpen_line(plane + (size_t)y * width, width, 1);
		for (int x = 0; x < width; x++)
			sharpen_line(plane + x, height, width);
	}
	transform_blocks(plane, component);
	free(plane);
	return 0;
}
