/* Works out how much of an error in each DCT coefficient is left at each scale of the metric. */
#include "encoder.h"

#include <math.h>

/* The variance of the window in which the metric takes local means. */
static const float WINDOW_VARIANCE = 2.25f;
/* A block's edges give even its mean some detail. This is the frequency that stands for it. */
static const float EDGE_FREQUENCY = 0.6f;
/* The metric shrinks on the grid of the blocks, but a browser may shrink on any. This is the share of the former. */
static const float ALIGNED_SHARE = 0.5f;

/* The energy that a cosine keeps when runs of `length` samples that begin at the block's edge are averaged. */
static double kept_when_aligned(int frequency, int length) {
	double kept = 0;
	double whole = 0;
	for (int start = 0; start < SIDE; start += length) {
		double sum = 0;
		for (int i = start; i < start + length; i++) {
			double value = cos((i + 0.5) * frequency * PI / SIDE);
			sum += value;
			whole += value * value;
		}
		kept += sum * sum / length;
	}
	return kept / whole;
}

/* The same for runs that begin anywhere. */
static double kept_anywhere(int frequency, int length) {
	if (frequency == 0)
		return 1;
	double half_angle = frequency * PI / SIDE / 2;
	double gain = sin(length * half_angle) / (length * sin(half_angle));
	return gain * gain;
}

static double kept_by_shrinking(int frequency, int length, int span) {
	double kept = ALIGNED_SHARE * kept_when_aligned(frequency, length) + (1 - ALIGNED_SHARE) * kept_anywhere(frequency, length);
	if (span == 1)
		return kept;
	double enlarging_gain = 0.75 + 0.25 * cos(frequency * PI / SIDE);
	return kept * enlarging_gain * enlarging_gain;
}

void op_jpeg_fill_response(JpegComponent *component) {
	for (int scale = 0; scale < SCALES; scale++) {
		double samples_per_pixel = (double)(1 << scale) / component->span;
		int length = samples_per_pixel < 1 ? 1 : (int)samples_per_pixel;
		double kept[SIDE];
		for (int frequency = 0; frequency < SIDE; frequency++)
			kept[frequency] = kept_by_shrinking(frequency, length, component->span);

		double angle = samples_per_pixel * PI / SIDE;
		for (int v = 0; v < SIDE; v++) {
			for (int u = 0; u < SIDE; u++) {
				double squared_frequency = u * u + v * v + 2 * EDGE_FREQUENCY * EDGE_FREQUENCY;
				double beyond_local_mean = 1 - exp(-WINDOW_VARIANCE * angle * angle * squared_frequency);
				component->response[scale][v * SIDE + u] = kept[u] * kept[v] * beyond_local_mean;
			}
		}
	}
}
