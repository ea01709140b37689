/* The discrete cosine transform of one block, as two products of matrices. */
#ifndef OFFPRINT_CODEC_JPEG_DCT_H
#define OFFPRINT_CODEC_JPEG_DCT_H

#include "encoder.h"

#include <math.h>

typedef struct {
	float by_frequency[AREA];
	float by_position[AREA];
} Cosines;

static inline Cosines make_cosines(void) {
	Cosines cosines;
	for (int frequency = 0; frequency < SIDE; frequency++) {
		for (int position = 0; position < SIDE; position++) {
			float value = sqrt((frequency == 0 ? 1.0 : 2.0) / SIDE) * cos((position + 0.5) * frequency * PI / SIDE);
			cosines.by_frequency[frequency * SIDE + position] = value;
			cosines.by_position[position * SIDE + frequency] = value;
		}
	}
	return cosines;
}

/* The stride is the distance between the rows of the left matrix. */
INLINED void multiply(const float *left, size_t stride, const float *right, float *restrict out) {
	typedef float Row __attribute__((vector_size(SIDE * sizeof(float)), aligned(sizeof(float)), may_alias));
	for (int y = 0; y < SIDE; y++) {
		Row sum = {0};
		for (int i = 0; i < SIDE; i++)
			sum += left[y * stride + i] * ((const Row *)right)[i];
		((Row *)out)[y] = sum;
	}
}

INLINED void samples_to_coefficients(const Cosines *cosines, const float *samples, size_t stride, int16_t *coefficients) {
	float half[AREA];
	float whole[AREA];
	multiply(samples, stride, cosines->by_position, half);
	multiply(cosines->by_frequency, SIDE, half, whole);
	for (int k = 0; k < AREA; k++)
		coefficients[k] = (int16_t)(whole[k] * COEFFICIENT_UNIT + copysignf(0.5f, whole[k]));
}

INLINED void coefficients_to_samples(const Cosines *cosines, const int16_t *coefficients, float *samples) {
	float whole[AREA];
	float half[AREA];
	for (int k = 0; k < AREA; k++)
		whole[k] = (float)coefficients[k] / COEFFICIENT_UNIT;
	multiply(whole, SIDE, cosines->by_frequency, half);
	multiply(cosines->by_position, SIDE, half, samples);
}

INLINED void levels_to_samples(const Cosines *cosines, const int16_t *levels, const uint16_t *steps, float *samples) {
	float whole[AREA];
	float half[AREA];
	for (int k = 0; k < AREA; k++)
		whole[k] = levels[k] * steps[k];
	multiply(whole, SIDE, cosines->by_frequency, half);
	multiply(cosines->by_position, SIDE, half, samples);
}

#endif
