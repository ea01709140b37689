/* Foretells errors from a sample of the blocks, far more cheaply than an encode would measure them. */
#include "encoder.h"

enum { SAMPLED_BLOCKS = 2048 };

/* Steps of a large prime visit blocks all over the picture, whatever its width. A small picture has each visited once. */
static size_t sampled_block(const JpegComponent *component, size_t i) {
	return (uint64_t)i * 2654435761u % block_count(component);
}

static size_t sample_size(const JpegComponent *component) {
	return block_count(component) < SAMPLED_BLOCKS ? block_count(component) : SAMPLED_BLOCKS;
}

/* Writes the weighted error of dropping each coefficient of a block. */
static void weigh_dropping(const JpegComponent *component, size_t block, float *errors) {
	weigh_coefficients(component, &component->weights[block], errors);
	for (int k = 0; k < AREA; k++) {
		float value = (float)component->coefficients[block * AREA + k] / COEFFICIENT_UNIT;
		errors[k] *= value * value;
	}
}

static double per_pixel(const JpegComponent *component, const float *sums) {
	double total = 0;
	for (int k = 0; k < AREA; k++)
		total += sums[k];
	return total / (sample_size(component) * AREA * component->span * component->span);
}

double op_jpeg_estimate_error(const JpegFrame *frame, float price) {
	double total = 0;
	for (int index = 0; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		float sums[AREA] = {0};
		for (size_t i = 0; i < sample_size(component); i++) {
			float errors[AREA];
			weigh_dropping(component, sampled_block(component, i), errors);
			/* A coefficient that is coded keeps an error in proportion to the price. */
			for (int k = 0; k < AREA; k++)
				sums[k] += errors[k] < price ? errors[k] : price;
		}
		total += per_pixel(component, sums);
	}
	return total;
}

/* Halving drops the upper half of the frequencies in each direction. */
double op_jpeg_estimate_halving_error(const JpegFrame *frame) {
	double total = 0;
	for (int index = 1; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		float sums[AREA] = {0};
		for (size_t i = 0; i < sample_size(component); i++) {
			float errors[AREA];
			weigh_dropping(component, sampled_block(component, i), errors);
			for (int k = 0; k < AREA; k++)
				if (k % SIDE >= SIDE / 2 || k / SIDE >= SIDE / 2)
					sums[k] += errors[k];
		}
		total += per_pixel(component, sums);
	}
	return total;
}
