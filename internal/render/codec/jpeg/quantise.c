/* Makes a quantisation table for each component of this very picture, and quantises its blocks. */
#include "encoder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PASSES = 3 };

/* These were fitted, for the fewest bytes at equal score on photos. */

/* A step is this times the root of the price over the weight. Luma comes first, then chroma. */
static const float AC_STEP[2] = {3.1f, 4.9f};
static const float DC_STEP[2] = {2.2f, 1.9f};
/* The metric dwells on the worst places. This is the share of a weight that follows a block's error. */
static const float FOCUS[2][SCALES] = {{0.55f, 0.3f, 0.1f, 0.1f}, {0.3f, 0.3f, 0.5f, 0.3f}};
static const float LARGEST_FOCUS = 6;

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
		float step = factor * sqrtf(job->price / weight);
		component->steps[k] = (uint16_t)limit(step + 0.5f, 1, 255);
	}
}

INLINED JpegWeights weighted_error(const JpegComponent *component, size_t block, const float *squared_errors) {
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
			if (!job->is_chroma)
				op_jpeg_allow_overshoot(job->component);
		}
		choose_steps(job);
		quantise_blocks(job);
	}
}

static int quantise_component(JpegFrame *frame, int index, float price) {
	JpegComponent *component = &frame->components[index];
	JpegWeights *scratch = calloc(2 * block_count(component), sizeof *scratch);
	if (!scratch)
		return -1;
	Job job = {
		.component = component,
		.is_chroma = index > 0,
		.price = price,
		.weights = scratch,
		.errors = scratch + block_count(component),
	};
	run(&job);
	int square = frame->components[frame->count - 1].span / component->span;
	int status = op_jpeg_choose_dc(component, job.weights, square, price);
	free(scratch);
	return status;
}

/* Quantising luma changes its coefficients, so each quality begins again from the pixels. */
static int renew_luma(JpegFrame *frame) {
	if (frame->count == 1)
		return op_jpeg_transform(&frame->picture, 0, &frame->components[0]);
	return op_jpeg_correct_luma(frame);
}

/* Chroma goes first, so that luma can make up for its errors. */
int op_jpeg_quantise(JpegFrame *frame, float price) {
	for (int index = 1; index < frame->count; index++)
		if (quantise_component(frame, index, price) != 0)
			return -1;
	if (renew_luma(frame) != 0)
		return -1;
	return quantise_component(frame, 0, price);
}
