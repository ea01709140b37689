/* A median filter whose cost does not depend on the window, by Perreault and Hebert's method.
 *
 * Each column keeps a histogram of the window's rows, and the window's histogram slides along a row by gaining one column
 * and losing another. Histograms have two levels: the coarse one says which 16 values the median is among, and only those
 * 16 fine counts are brought up to date. */
#include "median.h"

#include <string.h>

enum { BINS = 16 };

typedef struct {
	uint8_t coarse[BINS];
	uint8_t fine[BINS][BINS];
} Column;

static inline int clamp(int value, int size) { return value < 0 ? 0 : value >= size ? size - 1 : value; }

/* Adds one band of a row to the columns, or with a change of -1 takes it away. Columns beyond the picture repeat its edge. */
static void count_row(Column *columns, const uint8_t *row, int width, int bands, int window_width, int change) {
	for (int i = 0; i < width + window_width - 1; i++) {
		uint8_t value = row[(size_t)clamp(i - window_width / 2, width) * bands];
		columns[i].coarse[value / BINS] += change;
		columns[i].fine[value / BINS][value % BINS] += change;
	}
}

/* The pragmas keep these loops whole for the vectoriser. */
static inline void add(uint16_t *restrict sums, const uint8_t *restrict counts) {
#pragma GCC unroll 1
	for (int i = 0; i < BINS; i++)
		sums[i] += counts[i];
}

static inline void slide(uint16_t *restrict sums, const uint8_t *restrict entering, const uint8_t *restrict leaving) {
#pragma GCC unroll 1
	for (int i = 0; i < BINS; i++)
		sums[i] += entering[i] - leaving[i];
}

/* Returns the bin that holds the sample of this rank, and makes the rank one within that bin. */
static inline int find_bin(const uint16_t *counts, int *rank) {
	int bin = 0;
	while (*rank >= counts[bin])
		*rank -= counts[bin++];
	return bin;
}

/* The window of pixel x is made of the columns from x on. */
static void filter_row(const Column *columns, uint8_t *out, int width, int bands, int window_width, int median_rank) {
	uint16_t coarse[BINS] = {0};
	uint16_t fine[BINS][BINS];
	int fine_at[BINS]; /* the pixel for which each fine histogram was last right */
	for (int bin = 0; bin < BINS; bin++)
		fine_at[bin] = -window_width;
	for (int i = 0; i < window_width; i++)
		add(coarse, columns[i].coarse);

	for (int x = 0; x < width; x++) {
		if (x > 0)
			slide(coarse, columns[x - 1 + window_width].coarse, columns[x - 1].coarse);
		int rank = median_rank;
		int bin = find_bin(coarse, &rank);

		if (x - fine_at[bin] > window_width / 2) { /* counting afresh is less work than catching up */
			memset(fine[bin], 0, sizeof fine[bin]);
			for (int i = x; i < x + window_width; i++)
				add(fine[bin], columns[i].fine[bin]);
		} else {
			for (int i = fine_at[bin]; i < x; i++)
				slide(fine[bin], columns[i + window_width].fine[bin], columns[i].fine[bin]);
		}
		fine_at[bin] = x;
		out[(size_t)x * bands] = bin * BINS + find_bin(fine[bin], &rank);
	}
}

size_t median_scratch_size(int width, int window_width) { return (size_t)(width + window_width - 1) * sizeof(Column); }

void median_filter(const uint8_t *in, uint8_t *out, void *scratch, int width, int height, int bands, int window_width, int window_height) {
	Column *columns = scratch;
	size_t stride = (size_t)width * bands;
	for (int band = 0; band < bands; band++) {
		memset(columns, 0, median_scratch_size(width, window_width));
		int top = -(window_height / 2);
		for (int y = top; y < top + window_height - 1; y++)
			count_row(columns, in + clamp(y, height) * stride + band, width, bands, window_width, 1);
		for (int y = 0; y < height; y++, top++) {
			count_row(columns, in + clamp(top + window_height - 1, height) * stride + band, width, bands, window_width, 1);
			filter_row(columns, out + y * stride + band, width, bands, window_width, window_width * window_height / 2);
			count_row(columns, in + clamp(top, height) * stride + band, width, bands, window_width, -1);
		}
	}
}
