/* A JPEG encoder that spends its bits where SSIMULACRA2 sees errors. A picture is analysed once, and then for each quality
 * it is quantised, written and decoded. */
#ifndef OFFPRINT_CODEC_JPEG_ENCODER_H
#define OFFPRINT_CODEC_JPEG_ENCODER_H

#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

/* For what a vectorised function calls in its loops, which would otherwise be compiled for the oldest processor. */
#define INLINED static inline __attribute__((always_inline))

#define PI 3.14159265358979323846

enum {
	SIDE = 8,
	AREA = SIDE * SIDE,
	/* Errors are weighed at full size, and at a half, a quarter and an eighth of it. */
	SCALES = 4,
	/* Coefficients are kept in sixteenths, which takes half the memory of floats. */
	COEFFICIENT_UNIT = 16,
	/* Samples are centred on zero. */
	WHITE = 127,
	BLACK = -128,
	/* The most that JPEG's codes can express. */
	LARGEST_LEVEL = 1023,
	MESSAGE_SIZE = 200,
};

/* JFIF's Y, Cb and Cr from red, green and blue, and what a step in each does to the three colours. */
static const float FROM_RGB[3][3] = {{0.299f, 0.587f, 0.114f}, {-0.168736f, -0.331264f, 0.5f}, {0.5f, -0.418688f, -0.081312f}};
static const float TO_RGB[3][3] = {{1, 1, 1}, {0, -0.344136f, 1.772f}, {1.402f, -0.714136f, 0}};

typedef struct {
	int width;
	int height;
	float *values;
} Plane;

typedef struct {
	int width;
	int height;
	int bands;
	uint8_t *samples;
} JpegPicture;

/* How much a squared error in one block counts, at each scale. */
typedef struct {
	float at[SCALES];
} JpegWeights;

typedef struct {
	int columns;
	int rows;
	/* The pixels that a sample spans in each direction: 1 or 2. */
	int span;
	/* AREA for each block, in rows of rising frequency. */
	int16_t *coefficients;
	/* One for each block. */
	JpegWeights *weights;
	/* The share of an error in a coefficient that shows at a scale. */
	float response[SCALES][AREA];
	/* What the last quantisation chose, in the order of the coefficients. */
	uint16_t steps[AREA];
	int16_t *levels;
} JpegComponent;

typedef struct {
	JpegPicture picture;
	int count;
	JpegComponent components[3];
} JpegFrame;

typedef struct {
	unsigned char *data;
	size_t size;
} JpegFile;

static inline int divide_up(int value, int divisor) {
	return (value + divisor - 1) / divisor;
}

static inline int clamp(int value, int least, int most) {
	if (value < least)
		return least;
	return value > most ? most : value;
}

static inline float limit(float value, float least, float most) {
	float raised = value < least ? least : value;
	return raised > most ? most : raised;
}

/* Unlike roundf, this is quick on every processor. The value must be above -4096. */
static inline float nearest_whole(float value) {
	return (int)(value + 4096.5f) - 4096;
}

/* The value must be positive. */
static inline int bit_length(int value) {
	return 32 - __builtin_clz(value);
}

static inline size_t block_count(const JpegComponent *component) {
	return (size_t)component->columns * component->rows;
}

INLINED void weigh_coefficients(const JpegComponent *component, const JpegWeights *block, float *restrict weights) {
	for (int k = 0; k < AREA; k++) {
		weights[k] = 0;
		for (int scale = 0; scale < SCALES; scale++)
			weights[k] += block->at[scale] * component->response[scale][k];
	}
}

/* Functions that return an int give 0, or -1 for a failure: a lack of memory, unless they write a message. */

/* frame.c. A new frame has full chroma. */
JpegFrame *op_jpeg_frame_new(const uint8_t *samples, int width, int height, int bands);
int op_jpeg_halve_chroma(JpegFrame *frame);
void op_jpeg_frame_free(JpegFrame *frame);

/* transform.c */
int op_jpeg_transform(const JpegPicture *picture, int index, JpegComponent *component);

/* dct.c. The forward transform writes coefficients, and the inverse reads levels and rounds as a decoder does. */
void op_jpeg_forward_dct(const float *plane, JpegComponent *component);
void op_jpeg_inverse_dct(const JpegComponent *component, float *plane);

/* overshoot.c. It changes the coefficients, after a look at the levels. */
void op_jpeg_allow_overshoot(JpegComponent *luma);

/* luma.c */
int op_jpeg_correct_luma(JpegFrame *frame);

/* masking.c. The frame must have full chroma. */
int op_jpeg_weigh(const JpegPicture *picture, JpegFrame *frame);

/* response.c */
void op_jpeg_fill_response(JpegComponent *component);

/* quantise.c. The price is the weighted squared error that one bit is worth. */
int op_jpeg_quantise(JpegFrame *frame, float price);

/* estimate.c. Both give a weighted squared error for each pixel, and need a frame that has not been quantised. */
double op_jpeg_estimate_error(const JpegFrame *frame, float price);
double op_jpeg_estimate_halving_error(const JpegFrame *frame);

/* dc.c. The component is coded in squares whose side is `square` blocks. */
int op_jpeg_choose_dc(JpegComponent *component, const JpegWeights *weights, int square, float price);

/* trellis.c */
typedef struct {
	/* What each of JPEG's symbols for a run and a size costs, in weighted squared error. */
	float costs[256];
	/* How often the search has chosen each. */
	uint32_t counts[256];
} JpegSymbols;

void op_jpeg_guess_costs(JpegSymbols *symbols, float price);
void op_jpeg_learn_costs(JpegSymbols *symbols, float price);
/* Values are in steps, and weights are for a squared error of one step. */
void op_jpeg_choose_levels(const float *values, const float *weights, JpegSymbols *symbols, int16_t *levels);

/* file.c. The caller frees the file's data. */
int op_jpeg_write(const JpegFrame *frame, JpegFile *file, char *message);
int op_jpeg_read(const unsigned char *data, size_t size, uint8_t *samples, char *message);

#endif
