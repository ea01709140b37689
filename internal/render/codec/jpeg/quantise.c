/* Makes a quantisation table for each component of this very picture, and quantises its blocks. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PASSES = 3 };

/* These were fitted, for the fewest bytes at equal score on photos. */

/* A step is this times the root of the price over the weight. At high rates, theory says 2.94. */
static const float AC_STEP[2] = {2.6f, 2.6f};
static const float DC_STEP[2] = {2.94f, 2.94f};
/* The metric dwells on the worst places. This is the share of a weight that follows a block's error. */
static const float FOCUS[2][SCALES] = {{0.5f, 0.5f, 0.1f, 0.1f}, {0.3f, 0.3f, 0.3f, 0.3f}};
static const float LARGEST_FOCUS = 6;
/* The price of a bit of chroma, relative to one of luma, is the price to this power. */
static const float CHROMA_PRICE_POWER = 0;
static const float NEUTRAL_PRICE = 1000;

/* The quantisation of one component, at one price. */
typedef struct {
	JpegComponent *component;
	int is_chroma;
	float price;
	/* The component's weights, raised where earlier passes left large errors. */
	JpegWeights *weights;
	/* The weighted error that the last pass left in each block. */
	JpegWeights *errors;
	JpegSymbols symbols;
} Job;

static inline void weigh_coefficients(const JpegComponent *component, const JpegWeights *block, float *restrict weights) {
	for (int k = 0; k < AREA; k++) {
		weights[k] = 0;
		for (int scale = 0; scale < SCALES; scale++)
			weights[k] += block->at[scale] * component->response[scale][k];
	}
}

/* A step matters only to the blocks that code its coefficient, so it follows their mean weight. */
VECTORISED static void choose_steps(Job *job) {
	JpegComponent *component = job->component;
	size_t blocks = block_count(component);
	float all[AREA] = {0};
	float coded[AREA] = {0};
	float counts[AREA] = {0};
	float worth_coding = 4 * job->price * COEFFICIENT_UNIT * COEFFICIENT_UNIT;
	for (size_t block = 0; block < blocks; block++) {
		const int16_t *coefficients = component->coefficients + block * AREA;
		float weights[AREA];
		weigh_coefficients(component, &job->weights[block], weights);
		for (int k = 0; k < AREA; k++) {
			float is_coded = weights[k] * coefficients[k] * coefficients[k] > worth_coding;
			all[k] += weights[k];
			coded[k] += is_coded * weights[k];
			counts[k] += is_coded;
		}
	}
	for (int k = 0; k < AREA; k++) {
		float mean = all[k] / blocks;
		float weight = k == 0 ? mean : (coded[k] + mean) / (counts[k] + 1);
		float factor = k == 0 ? DC_STEP[job->is_chroma] : AC_STEP[job->is_chroma];
		component->steps[k] = (uint16_t)fminf(fmaxf(factor * sqrtf(job->price / weight) + 0.5f, 1), 255);
	}
}

static inline JpegWeights weighted_error(const JpegComponent *component, size_t block, const float *squared_errors) {
	JpegWeights error;
	for (int scale = 0; scale < SCALES; scale++) {
		float columns[SIDE] = {0};
		for (int v = 0; v < SIDE; v++)
			for (int u = 0; u < SIDE; u++)
				columns[u] += squared_errors[v * SIDE + u] * component->response[scale][v * SIDE + u];
		float sum = 0;
		for (int u = 0; u < SIDE; u++)
			sum += columns[u];
		error.at[scale] = sum * component->weights[block].at[scale];
	}
	return error;
}

VECTORISED static void quantise_blocks(Job *job) {
	JpegComponent *component = job->component;
	float squared_steps[AREA];
	float to_steps[AREA];
	for (int k = 0; k < AREA; k++) {
		squared_steps[k] = component->steps[k] * component->steps[k];
		to_steps[k] = 1.0f / (component->steps[k] * COEFFICIENT_UNIT);
	}
	for (size_t block = 0; block < block_count(component); block++) {
		const int16_t *coefficients = component->coefficients + block * AREA;
		int16_t *levels = component->levels + block * AREA;
		float values[AREA];
		float weights[AREA];
		weigh_coefficients(component, &job->weights[block], weights);
		for (int k = 0; k < AREA; k++) {
			values[k] = coefficients[k] * to_steps[k];
			weights[k] *= squared_steps[k];
		}
		levels[0] = (int16_t)(values[0] + copysignf(0.5f, values[0]));
		op_jpeg_choose_levels(values, weights, &job->symbols, levels);

		float squared_errors[AREA];
		for (int k = 0; k < AREA; k++)
			squared_errors[k] = (values[k] - levels[k]) * (values[k] - levels[k]) * squared_steps[k];
		job->errors[block] = weighted_error(component, block, squared_errors);
	}
}

/* Moves each weight half of the way to what its block's error asks for. The whole way would overshoot. */
static void focus_on_errors(Job *job) {
	size_t blocks = block_count(job->component);
	for (int scale = 0; scale < SCALES; scale++) {
		double sum = 1e-9;
		double squares = 1e-9;
		for (size_t block = 0; block < blocks; block++) {
			double error = job->errors[block].at[scale];
			sum += error;
			squares += error * error;
		}
		float typical = squares / sum;
		float focus = FOCUS[job->is_chroma][scale];
		for (size_t block = 0; block < blocks; block++) {
			float relative = job->errors[block].at[scale] / typical;
			float raised = fminf(relative * relative, LARGEST_FOCUS);
			float wanted = job->component->weights[block].at[scale] * (1 - focus + 2 * focus * raised);
			job->weights[block].at[scale] = (job->weights[block].at[scale] + wanted) / 2;
		}
	}
}

static void run(Job *job) {
	memcpy(job->weights, job->component->weights, block_count(job->component) * sizeof(JpegWeights));
	op_jpeg_guess_costs(&job->symbols, job->price);
	for (int pass = 0; pass < PASSES; pass++) {
		if (pass > 0) {
			op_jpeg_learn_costs(&job->symbols, job->price);
			focus_on_errors(job);
		}
		choose_steps(job);
		quantise_blocks(job);
	}
}

int op_jpeg_quantise(JpegFrame *frame, float price) {
	size_t most_blocks = block_count(&frame->components[0]);
	JpegWeights *scratch = calloc(2 * most_blocks, sizeof *scratch);
	if (!scratch)
		return -1;
	for (int index = 0; index < frame->count; index++) {
		Job job = {
			.component = &frame->components[index],
			.is_chroma = index > 0,
			.price = index > 0 ? price * powf(price / NEUTRAL_PRICE, CHROMA_PRICE_POWER) : price,
			.weights = scratch,
			.errors = scratch + most_blocks,
		};
		run(&job);
	}
	free(scratch);
	return 0;
}

/* Returns the weighted squared error that a price will leave in a pixel, roughly, from a sample of the blocks. */
double op_jpeg_estimate_error(const JpegFrame *frame, float price) {
	double total = 0;
	for (int index = 0; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		size_t stride = (block_count(component) / 1024) | 1;
		double sum = 0;
		int sampled = 0;
		for (size_t block = 0; block < block_count(component); block += stride, sampled++) {
			float weights[AREA];
			weigh_coefficients(component, &component->weights[block], weights);
			for (int k = 0; k < AREA; k++) {
				float value = (float)component->coefficients[block * AREA + k] / COEFFICIENT_UNIT;
				float if_dropped = weights[k] * value * value;
				sum += if_dropped < 3 * price ? if_dropped : price;
			}
		}
		total += sum / (sampled * AREA * component->span * component->span);
	}
	return total;
}
