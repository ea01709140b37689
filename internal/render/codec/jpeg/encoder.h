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

#define PI 3.14159265358979323846

enum {
	SIDE = 8,
	AREA = SIDE * SIDE,
	/* Errors are weighed at full size, and at a half, a quarter and an eighth of it. */
	SCALES = 4,
	/* Coefficients are kept in sixteenths, which takes half the memory of floats. */
	COEFFICIENT_UNIT = 16,
	MESSAGE_SIZE = 200,
};

typedef struct {
	int width;
	int height;
	int bands;
	const uint8_t *samples;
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
	int width;
	int height;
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

static inline size_t block_count(const JpegComponent *component) {
	return (size_t)component->columns * component->rows;
}

/* Functions that return an int give 0, or -1 for a failure: a lack of memory, unless they write a message. */

/* frame.c */
JpegFrame *op_jpeg_frame_new(const uint8_t *samples, int width, int height, int bands, int chroma_span);
void op_jpeg_frame_free(JpegFrame *frame);

/* transform.c */
int op_jpeg_transform(const JpegPicture *picture, int index, JpegComponent *component);

/* masking.c */
int op_jpeg_weigh(const JpegPicture *picture, JpegFrame *frame);

/* response.c */
void op_jpeg_fill_response(JpegComponent *component);

/* quantise.c. The price is the weighted squared error that one bit is worth. */
int op_jpeg_quantise(JpegFrame *frame, float price);
double op_jpeg_estimate_error(const JpegFrame *frame, float price);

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
