/* Corrects luma for the errors of the quantised chroma. JPEG mixes its components before the gamma curve, so in strong colours
 * an error in chroma changes the brightness too. Luma can undo that at little cost. */
#include "encoder.h"

#include <stdlib.h>

/* The shares of linear red, green and blue in the brightness that the metric sees. */
static const float BRIGHTNESS[3] = {0.265f, 0.657f, 0.078f};

/* The sample that is second nearest to a pixel, where chroma is halved. */
static inline int second_nearest(int pixel, int samples) {
	return clamp(pixel / 2 + (pixel % 2 == 0 ? -1 : 1), 0, samples - 1);
}

/* Writes the chroma of a row of pixels as a decoder makes it, before rounding. */
static void enlarge_row(const Plane *plane, int span, int y, int width, float *restrict out) {
	const float *near = plane->values + (size_t)(y / span) * plane->width;
	if (span == 1) {
		for (int x = 0; x < width; x++)
			out[x] = near[x];
		return;
	}
	const float *far = plane->values + (size_t)second_nearest(y, plane->height) * plane->width;
	for (int x = 0; x < width; x++) {
		int other = second_nearest(x, plane->width);
		out[x] = (9 * near[x / 2] + 3 * (near[other] + far[x / 2]) + far[other]) / 16;
	}
}

/* Near enough to sRGB's curve for small differences, and quick. */
static inline float rough_linear(float level) {
	return level * (level * (level + 570) + 2700);
}

static inline float slope_at(float level) {
	return level * (3 * level + 2 * 570) + 2700;
}

/* One step of Newton's method, from the true luma towards the one that gives the true brightness. */
VECTORISED static void correct_row(const uint8_t *pixels, const float *cb, const float *cr, int width, float *restrict out) {
	for (int x = 0; x < width; x++) {
		float wanted[3] = {pixels[3 * x], pixels[3 * x + 1], pixels[3 * x + 2]};
		float luma = FROM_RGB[0][0] * wanted[0] + FROM_RGB[0][1] * wanted[1] + FROM_RGB[0][2] * wanted[2];
		float missing = 0;
		float slope = 0;
		for (int colour = 0; colour < 3; colour++) {
			float tint = TO_RGB[1][colour] * nearest_whole(cb[x]) + TO_RGB[2][colour] * nearest_whole(cr[x]);
			float shown = limit(luma + nearest_whole(tint), 0, 255);
			missing += BRIGHTNESS[colour] * (rough_linear(wanted[colour]) - rough_linear(shown));
			slope += BRIGHTNESS[colour] * slope_at((wanted[colour] + shown) / 2);
		}
		out[x] = limit(luma + missing / slope, 0, 255) - 128;
	}
}

static void correct(JpegFrame *frame, const Plane *chroma, float *plane, float *rows) {
	const JpegPicture *picture = &frame->picture;
	JpegComponent *luma = &frame->components[0];
	int span = frame->components[1].span;
	int stride = luma->columns * SIDE;
	float *cb = rows;
	float *cr = rows + picture->width;
	for (int y = 0; y < luma->rows * SIDE; y++) {
		int inside = clamp(y, 0, picture->height - 1);
		float *out = plane + (size_t)y * stride;
		enlarge_row(&chroma[0], span, inside, picture->width, cb);
		enlarge_row(&chroma[1], span, inside, picture->width, cr);
		correct_row(picture->samples + (size_t)inside * picture->width * 3, cb, cr, picture->width, out);
		for (int x = picture->width; x < stride; x++)
			out[x] = out[x - 1];
	}
	op_jpeg_forward_dct(plane, luma);
}

int op_jpeg_correct_luma(JpegFrame *frame) {
	size_t luma_size = block_count(&frame->components[0]) * AREA;
	size_t chroma_size = block_count(&frame->components[1]) * AREA;
	float *memory = malloc((luma_size + 2 * chroma_size + 2 * frame->picture.width) * sizeof(float));
	if (!memory)
		return -1;
	Plane chroma[2];
	for (int i = 0; i < 2; i++) {
		const JpegComponent *component = &frame->components[1 + i];
		chroma[i].values = memory + luma_size + i * chroma_size;
		chroma[i].width = component->columns * SIDE;
		chroma[i].height = component->rows * SIDE;
		op_jpeg_inverse_dct(component, chroma[i].values);
	}
	correct(frame, chroma, memory, memory + luma_size + 2 * chroma_size);
	free(memory);
	return 0;
}
