/* Weighs each block by how visible an error in it is. Like SSIMULACRA2 (Jon Sneyers, Cloudinary), it looks at the picture in
 * JPEG XL's XYB colour space at several scales, where local variance hides errors. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { X, Y, B, CHANNELS };
enum { ROOT_STEPS = 16384, REACH = 3, TAPS = 2 * REACH + 1 };

/* The published constants of XYB, with the scaling that the metric gives its channels. */
static const float CONES_FROM_RGB[3][3] = {
	{0.30f, 0.622f, 0.078f},
	{0.23f, 0.692f, 0.078f},
	{0.243423f, 0.204767f, 0.551810f},
};
static const float CONE_BIAS = 0.003793073f;
static const float XYB_FROM_CONES[CHANNELS][3] = {{7, -7, 0}, {0.5f, 0.5f, 0}, {-0.5f, -0.5f, 1}};
static const float WINDOW[TAPS] = {0.04f, 0.112f, 0.215f, 0.266f, 0.215f, 0.112f, 0.04f};

/* The rest was fitted, for the fewest bytes at equal score on photos. */

/* What an error counts in a flat area. A zero skips the scale. */
static const float MASKED_WEIGHT[CHANNELS][SCALES] = {{0, 55, 6, 14}, {38, 115, 580, 220}, {0, 0, 15, 200}};
/* What it counts however busy the area is. */
static const float PLAIN_WEIGHT[CHANNELS][SCALES] = {{0.2f, 0.3f, 5, 5}, {3, 5, 20, 5}, {0.5f, 1, 22, 75}};
/* The local variance that halves the masked weight. */
static const float HALVING_VARIANCE[SCALES] = {0.0018f, 0.00045f, 0.0018f, 0.0008f};
/* Luma undoes much of what chroma's errors do to brightness. This much is left. */
static const float UNCORRECTED_SHARE = 0.4f;
/* Near black the cube root is steeper than errors of several levels find it. */
static const float SLOPE_BIAS = 0.0002f;

typedef struct {
	float linear[256];
	float cube_root[ROOT_STEPS + 1];
} Curves;

/* For one block, the square of how far a level of each component moves each channel. */
typedef struct {
	float of[3][CHANNELS];
} Gains;

static float to_linear(float level) {
	float value = level / 255;
	return value <= 0.04045f ? value / 12.92f : powf((value + 0.055f) / 1.055f, 2.4f);
}

static inline float dot(const float *a, const float *b) {
	return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline const uint8_t *pixel_at(const JpegPicture *picture, int x, int y) {
	size_t row = clamp(y, 0, picture->height - 1);
	return picture->samples + (row * picture->width + clamp(x, 0, picture->width - 1)) * picture->bands;
}

/* The step from one colour of a pixel to the next. Grey is all three. */
static inline int colour_stride(const JpegPicture *picture) {
	return picture->bands == 1 ? 0 : 1;
}

static Gains block_gains(const JpegPicture *picture, const Curves *curves, int column, int row) {
	int stride = colour_stride(picture);
	int sums[3] = {0};
	for (int y = 0; y < SIDE; y++) {
		for (int x = 0; x < SIDE; x++) {
			const uint8_t *pixel = pixel_at(picture, column * SIDE + x, row * SIDE + y);
			for (int colour = 0; colour < 3; colour++)
				sums[colour] += pixel[colour * stride];
		}
	}
	float linear[3];
	float slopes[3];
	for (int colour = 0; colour < 3; colour++) {
		int level = clamp(sums[colour] / AREA, 0, 254);
		linear[colour] = curves->linear[level];
		slopes[colour] = curves->linear[level + 1] - linear[colour];
	}
	float root_slopes[3];
	for (int cone = 0; cone < 3; cone++) {
		float root = curves->cube_root[(int)((dot(CONES_FROM_RGB[cone], linear) + SLOPE_BIAS) * (ROOT_STEPS * 0.98f))];
		root_slopes[cone] = 1 / (3 * root * root);
	}
	Gains gains;
	for (int index = 0; index < 3; index++) {
		float moved[3];
		float cones[3];
		for (int colour = 0; colour < 3; colour++)
			moved[colour] = TO_RGB[index][colour] * slopes[colour];
		for (int cone = 0; cone < 3; cone++)
			cones[cone] = dot(CONES_FROM_RGB[cone], moved) * root_slopes[cone];
		for (int channel = 0; channel < CHANNELS; channel++) {
			float gain = 255 * dot(XYB_FROM_CONES[channel], cones);
			float share = index > 0 && channel == Y ? UNCORRECTED_SHARE : 1;
			gains.of[index][channel] = share * gain * gain;
		}
	}
	return gains;
}

static void fill_plane(const JpegPicture *picture, const Curves *curves, int channel, Plane *plane) {
	int stride = colour_stride(picture);
	float *out = plane->values;
	for (int y = 0; y < plane->height; y++) {
		for (int x = 0; x < plane->width; x++) {
			const uint8_t *pixel = pixel_at(picture, x, y);
			float linear[3] = {curves->linear[pixel[0]], curves->linear[pixel[stride]], curves->linear[pixel[2 * stride]]};
			float cones[3];
			for (int cone = 0; cone < 3; cone++)
				cones[cone] = curves->cube_root[(int)(dot(CONES_FROM_RGB[cone], linear) * ROOT_STEPS + 0.5f)];
			*out++ = dot(XYB_FROM_CONES[channel], cones);
		}
	}
}

static void halve(Plane *plane) {
	size_t stride = plane->width;
	plane->width /= 2;
	plane->height /= 2;
	float *out = plane->values;
	for (int y = 0; y < plane->height; y++) {
		const float *upper = plane->values + 2 * y * stride;
		const float *lower = upper + stride;
		for (int x = 0; x < plane->width; x++)
			*out++ = (upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1]) / 4;
	}
}

/* Writes for each pixel of a row the share of an error that its surroundings do not hide. The scratch holds two padded rows. */
VECTORISED static void expose_row(const Plane *plane, int y, float halving_variance, float *restrict scratch, float *restrict out) {
	int width = plane->width;
	float *means = scratch + REACH;
	float *squares = means + width + 2 * REACH;
	memset(scratch, 0, 2 * (width + 2 * REACH) * sizeof(float));
	for (int tap = 0; tap < TAPS; tap++) {
		const float *row = plane->values + (size_t)clamp(y + tap - REACH, 0, plane->height - 1) * width;
		for (int x = 0; x < width; x++) {
			means[x] += WINDOW[tap] * row[x];
			squares[x] += WINDOW[tap] * row[x] * row[x];
		}
	}
	for (int i = 1; i <= REACH; i++) {
		means[-i] = means[0];
		squares[-i] = squares[0];
		means[width - 1 + i] = means[width - 1];
		squares[width - 1 + i] = squares[width - 1];
	}
	for (int x = 0; x < width; x++) {
		float mean = 0;
		float square = 0;
		for (int tap = 0; tap < TAPS; tap++) {
			mean += WINDOW[tap] * means[x + tap - REACH];
			square += WINDOW[tap] * squares[x + tap - REACH];
		}
		out[x] = halving_variance / (halving_variance + fabsf(square - mean * mean));
	}
}

/* Adds what one channel sees at one scale to the weights of every component. The scratch holds four padded rows. */
static void add_weights(JpegFrame *frame, const Gains *gains, const Plane *plane, int channel, int scale, float *scratch) {
	const JpegComponent *luma = &frame->components[0];
	int side = SIDE >> scale;
	float *exposed = scratch;
	float *sums = exposed + plane->width;
	for (int row = 0; row < luma->rows; row++) {
		memset(sums, 0, plane->width * sizeof(float));
		for (int y = 0; y < side && MASKED_WEIGHT[channel][scale] > 0; y++) {
			expose_row(plane, row * side + y, HALVING_VARIANCE[scale], sums + plane->width, exposed);
			for (int x = 0; x < plane->width; x++)
				sums[x] += exposed[x];
		}
		for (int column = 0; column < luma->columns; column++, gains++) {
			float sum = 0;
			for (int x = 0; x < side; x++)
				sum += sums[column * side + x];
			float weight = PLAIN_WEIGHT[channel][scale] + MASKED_WEIGHT[channel][scale] * sum / (side * side);
			size_t block = (size_t)row * luma->columns + column;
			for (int index = 0; index < frame->count; index++)
				frame->components[index].weights[block].at[scale] += weight * gains->of[index][channel];
		}
	}
}

static void weigh(const JpegPicture *picture, JpegFrame *frame, Curves *curves, Gains *gains, float *values, float *scratch) {
	for (int level = 0; level < 256; level++)
		curves->linear[level] = to_linear(level);
	for (int step = 0; step <= ROOT_STEPS; step++)
		curves->cube_root[step] = cbrtf((float)step / ROOT_STEPS + CONE_BIAS);

	const JpegComponent *luma = &frame->components[0];
	for (int row = 0; row < luma->rows; row++)
		for (int column = 0; column < luma->columns; column++)
			gains[(size_t)row * luma->columns + column] = block_gains(picture, curves, column, row);

	for (int channel = 0; channel < CHANNELS; channel++) {
		Plane plane = {.width = luma->columns * SIDE, .height = luma->rows * SIDE, .values = values};
		fill_plane(picture, curves, channel, &plane);
		for (int scale = 0; scale < SCALES; scale++) {
			add_weights(frame, gains, &plane, channel, scale, scratch);
			halve(&plane);
		}
	}
}

int op_jpeg_weigh(const JpegPicture *picture, JpegFrame *frame) {
	const JpegComponent *luma = &frame->components[0];
	Curves *curves = malloc(sizeof *curves);
	Gains *gains = calloc(block_count(luma), sizeof *gains);
	float *values = calloc(block_count(luma), AREA * sizeof(float));
	float *scratch = calloc(luma->columns * SIDE + 2 * REACH, 4 * sizeof(float));
	int allocated = curves && gains && values && scratch;
	if (allocated)
		weigh(picture, frame, curves, gains, values, scratch);
	free(curves);
	free(gains);
	free(values);
	free(scratch);
	return allocated ? 0 : -1;
}
