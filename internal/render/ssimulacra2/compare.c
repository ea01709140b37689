/* Measures the errors of one plane, keeping only the rows that the blur reaches.
 *
 * It works on the sum and the difference of the two pictures. Their means and variances say all that the metric asks
 * about means, variances and covariance, in four blurs instead of five, and a small error is not lost to rounding. */
#include "internal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RADIUS = 4, TAPS = 2 * RADIUS + 1 };
enum { SUM, DIFFERENCE, SUM_SQUARED, DIFFERENCE_SQUARED, MOMENTS };

struct Comparison {
	int width, height, rows_added;
	/* The latest rows, oldest first. All is zero outside the picture, as in the reference tool. */
	float *sums[TAPS], *differences[TAPS];
	/* The middle row's moments, blurred down the columns only. */
	float *moments[MOMENTS];
	/* Each column's total of each map, and of its fourth power. */
	float *totals[MAPS], *fourth_totals[MAPS];
	float *memory;
};

enum { ROWS = 2 * TAPS + MOMENTS + 2 * MAPS };

/* The response of the recursive Gaussian (Charalampidis 2016) with a sigma of 1.5, which the metric blurs with.
 * AT(i) is the value at a distance of i from the middle. */
#define BLUR(AT) \
	(0.26462110f * AT(0) + 0.21292859f * (AT(-1) + AT(1)) + 0.10933537f * (AT(-2) + AT(2)) + \
	 0.03601112f * (AT(-3) + AT(3)) + 0.00941437f * (AT(-4) + AT(4)))

/* Keeps the ratio of variances steady where the picture is flat. */
#define STABILISER 0.0009f

Comparison *s2_comparison_new(int width, int height) {
	Comparison *comparison = calloc(1, sizeof *comparison);
	if (!comparison)
		return NULL;
	/* A block of zeros lies before and after each row, for the blur to read. */
	int stride = whole_blocks(width) + 2 * BLOCK;
	comparison->memory = s2_rows_new(stride, ROWS);
	if (!comparison->memory) {
		free(comparison);
		return NULL;
	}
	comparison->width = width;
	comparison->height = height;
	float *next = comparison->memory + BLOCK;
	for (int i = 0; i < TAPS; i++, next += 2 * stride) {
		comparison->sums[i] = next;
		comparison->differences[i] = next + stride;
	}
	for (int i = 0; i < MOMENTS; i++, next += stride)
		comparison->moments[i] = next;
	for (int map = 0; map < MAPS; map++) {
		comparison->totals[map] = next + map * stride;
		comparison->fourth_totals[map] = next + (MAPS + map) * stride;
	}
	return comparison;
}

void s2_comparison_free(Comparison *comparison) {
	if (!comparison)
		return;
	free(comparison->memory);
	free(comparison);
}

HOT static void add_and_subtract(const float *a, const float *b, int width, float *restrict sum, float *restrict difference) {
	for (int x = 0; x < width; x++) {
		sum[x] = a[x] + b[x];
		difference[x] = a[x] - b[x];
	}
}

HOT static void blur_columns(float *const rows[TAPS], int width, float *restrict mean, float *restrict mean_square) {
#define VALUE(i) rows[RADIUS + (i)][x]
#define SQUARE(i) (VALUE(i) * VALUE(i))
#pragma GCC ivdep
	for (int x = 0; x < width; x++) {
		float blurred = BLUR(VALUE);
		float blurred_square = BLUR(SQUARE);
		mean[x] = blurred;
		mean_square[x] = blurred_square;
	}
}

static inline float blur_along(const float *middle) {
#define NEIGHBOUR(i) middle[i]
	return BLUR(NEIGHBOUR);
}

static inline float positive_part(float value) {
	return 0.5f * (value + fabsf(value));
}

static inline void add_error(const Comparison *comparison, int map, int x, float error) {
	float square = error * error;
	comparison->totals[map][x] += error;
	comparison->fourth_totals[map][x] += square * square;
}

HOT static void add_errors(const Comparison *comparison, int width) {
#pragma GCC ivdep
	for (int x = 0; x < width; x++) {
		float sum = blur_along(comparison->moments[SUM] + x);
		float difference = blur_along(comparison->moments[DIFFERENCE] + x);
		float shift = difference * difference;
		float sum_variance = blur_along(comparison->moments[SUM_SQUARED] + x) - sum * sum;
		float difference_variance = blur_along(comparison->moments[DIFFERENCE_SQUARED] + x) - shift;

		/* This is 1 - SSIM, with SSIM = (1 - shift) * (1 - unlike). */
		float unlike = difference_variance / (0.5f * (sum_variance + difference_variance) + STABILISER);
		add_error(comparison, MAP_STRUCTURE, x, positive_part(shift + unlike * (1 - shift)));

		/* An edge is a pixel's distance from the mean around it. These two are twice that. */
		float sum_detail = comparison->sums[RADIUS][x] - sum;
		float difference_detail = comparison->differences[RADIUS][x] - difference;
		float original_edge = fabsf(sum_detail + difference_detail);
		float distorted_edge = fabsf(sum_detail - difference_detail);
		float gain = (distorted_edge - original_edge) / (2 + original_edge);
		float ringing = positive_part(gain);
		add_error(comparison, MAP_RINGING, x, ringing);
		add_error(comparison, MAP_BLUR, x, ringing - gain);
	}
}

/* Makes the oldest row the newest, to be overwritten. */
static float *recycle(float *rows[TAPS]) {
	float *oldest = rows[0];
	memmove(rows, rows + 1, (TAPS - 1) * sizeof *rows);
	rows[TAPS - 1] = oldest;
	return oldest;
}

static void measure_middle_row(Comparison *comparison) {
	comparison->rows_added++;
	if (comparison->rows_added <= RADIUS)
		return;
	int width = whole_blocks(comparison->width);
	blur_columns(comparison->sums, width, comparison->moments[SUM], comparison->moments[SUM_SQUARED]);
	blur_columns(comparison->differences, width, comparison->moments[DIFFERENCE], comparison->moments[DIFFERENCE_SQUARED]);
	add_errors(comparison, width);
}

void s2_comparison_add_row(Comparison *comparison, const float *original, const float *distorted) {
	add_and_subtract(original, distorted, comparison->width, recycle(comparison->sums), recycle(comparison->differences));
	measure_middle_row(comparison);
}

static double total(const float *columns, int width) {
	double sum = 0;
	for (int x = 0; x < width; x++)
		sum += columns[x];
	return sum;
}

Norms s2_comparison_finish(Comparison *comparison) {
	int width = comparison->width;
	for (int i = 0; i < RADIUS; i++) {
		memset(recycle(comparison->sums), 0, width * sizeof(float));
		memset(recycle(comparison->differences), 0, width * sizeof(float));
		measure_middle_row(comparison);
	}
	double pixels = (double)width * comparison->height;
	Norms norms;
	for (int map = 0; map < MAPS; map++) {
		norms.mean[map] = total(comparison->totals[map], width) / pixels;
		norms.fourth[map] = sqrt(sqrt(total(comparison->fourth_totals[map], width) / pixels));
	}
	return norms;
}
