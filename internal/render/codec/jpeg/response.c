/* Works out how much of an error in each DCT coefficient is left at each scale of the metric. */
#include "encoder.h"

#include <math.h>

/* The variance of the window in which the metric takes local means. */
static const float WINDOW_VARIANCE = 2.25f;
/* A block's edges give even its mean some detail. This is the frequency that stands for it. */
static const float EDGE_FREQUENCY = 0.86f;

/* The energy that a cosine keeps when runs of `length` samples are averaged. */
static double kept_by_averaging(int frequency, int length) {
	if (frequency == 0)
		return 1;
	double half_angle = frequency * PI / SIDE / 2;
	double gain = sin(length * half_angle) / (length * sin(half_angle));
	return gain * gain;
}

/* The energy that it keeps when a decoder enlarges halved chroma. */
static double kept_by_enlarging(int frequency, int span) {
	if (span == 1)
		return 1;
	double gain = 0.75 + 0.25 * cos(frequency * PI / SIDE);
	return gain * gain;
}

void op_jpeg_fill_response(JpegComponent *component) {
	for (int scale = 0; scale < SCALES; scale++) {
		double samples_per_pixel = (double)(1 << scale) / component->span;
		int length = samples_per_pixel < 1 ? 1 : (int)samples_per_pixel;
		double kept[SIDE];
		for (int frequency = 0; frequency < SIDE; frequency++)
			kept[frequency] = kept_by_averaging(frequency, length) * kept_by_enlarging(frequency, component->span);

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
