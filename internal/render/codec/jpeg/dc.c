/* Chooses the DC levels of a component. Each is coded as a difference from the one before, so the farther of the two nearest
 * levels is sometimes the better buy. Viterbi's search finds the best sequence. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>

/* What each further bit in the length of a difference costs, with its code. */
static const float BITS_PER_LENGTH = 0.8f;

typedef struct {
	uint32_t block;
	int16_t levels[2];
	/* For each level, which of the previous block's leads to it. */
	uint8_t previous[2];
} Choice;

/* Where chroma is halved, luma is coded in squares of four blocks. */
static void list_in_coding_order(const JpegComponent *component, int square, Choice *choices) {
	for (int top = 0; top < component->rows; top += square)
		for (int left = 0; left < component->columns; left += square)
			for (int row = top; row < top + square && row < component->rows; row++)
				for (int column = left; column < left + square && column < component->columns; column++)
					(choices++)->block = row * component->columns + column;
}

static int is_flat(const int16_t *levels) {
	int any = 0;
	for (int k = 1; k < AREA; k++)
		any |= levels[k];
	return any == 0;
}

/* The mean and the step are in the levels of a pixel. */
static void list_levels(float mean, float step, int flat, Choice *choice) {
	int below = (int)floorf(mean / step);
	int above = (int)ceilf(mean / step);
	/* A flat block can show only whole values, so anything between them wastes bits. */
	if (flat && step < 1) {
		below = (int)nearest_whole(floorf(mean) / step);
		above = (int)nearest_whole(ceilf(mean) / step);
	}
	below = clamp(below, -LARGEST_LEVEL - 1, LARGEST_LEVEL);
	above = clamp(above, -LARGEST_LEVEL - 1, LARGEST_LEVEL);
	/* Decoders clip what overshoots, so rounding outwards keeps a white or black background exact. */
	choice->levels[0] = mean > WHITE - 0.25f ? above : below;
	choice->levels[1] = mean < BLACK + 0.25f ? below : above;
}

static float difference_bits(int difference) {
	return difference == 0 ? 0 : BITS_PER_LENGTH * bit_length(abs(difference));
}

int op_jpeg_choose_dc(JpegComponent *component, const JpegWeights *weights, int square, float price) {
	size_t blocks = block_count(component);
	Choice *choices = calloc(blocks, sizeof *choices);
	if (!choices)
		return -1;
	list_in_coding_order(component, square, choices);

	float step = (float)component->steps[0] / SIDE;
	Choice before = {0};
	double totals[2] = {0, 0};
	for (size_t i = 0; i < blocks; i++) {
		Choice *choice = &choices[i];
		size_t start = (size_t)choice->block * AREA;
		float mean = (float)component->coefficients[start] / (SIDE * COEFFICIENT_UNIT);
		int flat = is_flat(component->levels + start);
		list_levels(mean, step, flat, choice);
		float weight = 0;
		for (int scale = 0; scale < SCALES; scale++)
			weight += weights[choice->block].at[scale] * component->response[scale][0];

		double reached[2];
		for (int option = 0; option < 2; option++) {
			int level = choice->levels[option];
			float shown = flat ? nearest_whole(level * step) : level * step;
			float error = SIDE * (mean - shown);
			double after_first = totals[0] + price * difference_bits(level - before.levels[0]);
			double after_second = totals[1] + price * difference_bits(level - before.levels[1]);
			choice->previous[option] = after_second < after_first;
			reached[option] = fmin(after_first, after_second) + weight * error * error;
		}
		totals[0] = reached[0];
		totals[1] = reached[1];
		before = *choice;
	}

	int option = totals[1] < totals[0];
	for (size_t i = blocks; i > 0; i--) {
		const Choice *choice = &choices[i - 1];
		component->levels[(size_t)choice->block * AREA] = choice->levels[option];
		option = choice->previous[option];
	}
	free(choices);
	return 0;
}
