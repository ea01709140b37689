/* Measures the errors of one plane, keeping only the rows that the blur reaches. A is the original, and B the other picture. */
#include "blur.h"
#include "internal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The blur lags, so the band before the latest is still needed. */
enum { KEPT_ROWS = 2 * BAND_ROWS };

struct Comparison {
	int width, height, stride, rows_added;
	Blur *blur;
	/* Rings of KEPT_ROWS rows. All is zero outside the picture, as in the reference tool. */
	float *a, *b;
	/* A band of each moment. */
	float *moments;
	/* One row of each plane, blurred down the columns only, between blocks of zeros. */
	float *half_mean_a, *half_mean_b, *margins;
	/* For each map, a row with each column's total, and one with the total of fourth powers. */
	float *totals, *fourth_totals;
};

/* Keeps the ratio of variances steady where the picture is flat. */
#define STABILISER 0.0009f

Comparison *s2_comparison_new(int width, int height) {
	Comparison *comparison = calloc(1, sizeof *comparison);
	if (!comparison)
		return NULL;
	int stride = whole_blocks(width);
	comparison->width = width;
	comparison->height = height;
	comparison->stride = stride;
	comparison->blur = s2_blur_new(width);
	comparison->a = s2_rows_new(width, 2 * KEPT_ROWS + MOMENTS * BAND_ROWS + 2 * MAPS);
	comparison->margins = s2_rows_new(stride + 2 * BLOCK, 2);
	if (!comparison->blur || !comparison->a || !comparison->margins) {
		s2_comparison_free(comparison);
		return NULL;
	}
	comparison->b = comparison->a + KEPT_ROWS * stride;
	comparison->moments = comparison->b + KEPT_ROWS * stride;
	comparison->totals = comparison->moments + MOMENTS * BAND_ROWS * stride;
	comparison->fourth_totals = comparison->totals + MAPS * stride;
	comparison->half_mean_a = comparison->margins + BLOCK;
	comparison->half_mean_b = comparison->half_mean_a + stride + 2 * BLOCK;
	return comparison;
}

void s2_comparison_free(Comparison *comparison) {
	if (!comparison)
		return;
	s2_blur_free(comparison->blur);
	free(comparison->a);
	free(comparison->margins);
	free(comparison);
}

/* Rows above the picture fall on slots that are still zero. */
static int ring_offset(const Comparison *comparison, int y) {
	return (y + KEPT_ROWS) % KEPT_ROWS * comparison->stride;
}

/* The response of the filter in blur.c, where AT(i) is the value at a distance of i. Rounding errors in the means cancel
 * out of the score, so they can take this quicker way. */
#define BLUR(AT) \
	(0.26462110f * AT(0) + 0.21292859f * (AT(-1) + AT(1)) + 0.10933537f * (AT(-2) + AT(2)) + \
	 0.03601112f * (AT(-3) + AT(3)) + 0.00941437f * (AT(-4) + AT(4)))

HOT static void blur_down(const Comparison *comparison, const float *ring, int y, float *restrict out) {
	const float *rows[2 * BLUR_LAG + 1];
	for (int i = -BLUR_LAG; i <= BLUR_LAG; i++)
		rows[BLUR_LAG + i] = ring + ring_offset(comparison, y + i);
#define BELOW(i) rows[BLUR_LAG + (i)][x]
	for (int x = 0; x < comparison->stride; x++)
		out[x] = BLUR(BELOW);
}

static inline float blur_along(const float *middle) {
#define BESIDE(i) middle[i]
	return BLUR(BESIDE);
}

static inline float positive_part(float value) {
	return 0.5f * (value + fabsf(value));
}

static inline void add_error(const Comparison *comparison, int map, int x, float error) {
	float square = error * error;
	comparison->totals[map * comparison->stride + x] += error;
	comparison->fourth_totals[map * comparison->stride + x] += square * square;
}

HOT static void add_errors(const Comparison *comparison, const float *a, const float *b, const float *moments) {
	int band = BAND_ROWS * comparison->stride;
#pragma GCC ivdep
	for (int x = 0; x < comparison->stride; x++) {
		float mean_a = blur_along(comparison->half_mean_a + x);
		float mean_b = blur_along(comparison->half_mean_b + x);
		float variance_a = moments[MOMENT_AA * band + x] - mean_a * mean_a;
		float variance_b = moments[MOMENT_BB * band + x] - mean_b * mean_b;
		float covariance = moments[MOMENT_AB * band + x] - mean_a * mean_b;
		float like_means = 1 - (mean_a - mean_b) * (mean_a - mean_b);
		float ssim = like_means * (2 * covariance + STABILISER) / (variance_a + variance_b + STABILISER);
		add_error(comparison, MAP_STRUCTURE, x, positive_part(1 - ssim));

		/* An edge is a pixel's distance from the mean around it. */
		float edge_a = fabsf(a[x] - mean_a);
		float edge_b = fabsf(b[x] - mean_b);
		float gain = (edge_b - edge_a) / (1 + edge_a);
		float ringing = positive_part(gain);
		add_error(comparison, MAP_RINGING, x, ringing);
		add_error(comparison, MAP_BLUR, x, ringing - gain);
	}
}

/* Counts the row that was just written, and measures the band if that is full. */
static void advance(Comparison *comparison) {
	comparison->rows_added++;
	if (comparison->rows_added % BAND_ROWS != 0)
		return;
	int top = comparison->rows_added - BAND_ROWS;
	int offset = ring_offset(comparison, top);
	s2_blur_band(comparison->blur, comparison->a + offset, comparison->b + offset, comparison->moments);
	for (int i = 0; i < BAND_ROWS; i++) {
		int y = top - BLUR_LAG + i;
		if (y < 0 || y >= comparison->height)
			continue;
		blur_down(comparison, comparison->a, y, comparison->half_mean_a);
		blur_down(comparison, comparison->b, y, comparison->half_mean_b);
		offset = ring_offset(comparison, y);
		add_errors(comparison, comparison->a + offset, comparison->b + offset, comparison->moments + i * comparison->stride);
	}
}

void s2_comparison_add_row(Comparison *comparison, const float *original, const float *distorted) {
	int offset = ring_offset(comparison, comparison->rows_added);
	memcpy(comparison->a + offset, original, comparison->width * sizeof(float));
	memcpy(comparison->b + offset, distorted, comparison->width * sizeof(float));
	advance(comparison);
}

static double total(const float *columns, int width) {
	double sum = 0;
	for (int x = 0; x < width; x++)
		sum += columns[x];
	return sum;
}

Norms s2_comparison_finish(Comparison *comparison) {
	int width = comparison->width;
	while (comparison->rows_added < comparison->height + BLUR_LAG || comparison->rows_added % BAND_ROWS != 0) {
		int offset = ring_offset(comparison, comparison->rows_added);
		memset(comparison->a + offset, 0, width * sizeof(float));
		memset(comparison->b + offset, 0, width * sizeof(float));
		advance(comparison);
	}
	double pixels = (double)width * comparison->height;
	Norms norms;
	for (int map = 0; map < MAPS; map++) {
		norms.mean[map] = total(comparison->totals + map * comparison->stride, width) / pixels;
		norms.fourth[map] = sqrt(sqrt(total(comparison->fourth_totals + map * comparison->stride, width) / pixels));
	}
	return norms;
}
