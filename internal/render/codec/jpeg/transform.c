/* Turns pixels into the DCT coefficients of one component, without rounding on the way. */
#include "encoder.h"

#include <stdlib.h>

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
		line[i * stride] = limit(sharpened, BLACK, WHITE);
		before = here;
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
	op_jpeg_forward_dct(plane, component);
	free(plane);
	return 0;
}
