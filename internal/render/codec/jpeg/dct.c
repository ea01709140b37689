/* Transforms between a plane of samples and a component's blocks. */
#include "dct.h"

VECTORISED static void forward(const float *plane, JpegComponent *component) {
	Cosines cosines = make_cosines();
	size_t stride = (size_t)component->columns * SIDE;
	int16_t *coefficients = component->coefficients;
	for (int row = 0; row < component->rows; row++)
		for (int column = 0; column < component->columns; column++, coefficients += AREA)
			samples_to_coefficients(&cosines, plane + (row * stride + column) * SIDE, stride, coefficients);
}

VECTORISED static void inverse(const JpegComponent *component, float *plane) {
	Cosines cosines = make_cosines();
	size_t stride = (size_t)component->columns * SIDE;
	const int16_t *levels = component->levels;
	for (int row = 0; row < component->rows; row++) {
		for (int column = 0; column < component->columns; column++, levels += AREA) {
			float samples[AREA];
			levels_to_samples(&cosines, levels, component->steps, samples);
			float *out = plane + (row * stride + column) * SIDE;
			for (int y = 0; y < SIDE; y++)
				for (int x = 0; x < SIDE; x++)
					out[y * stride + x] = nearest_whole(limit(samples[y * SIDE + x], BLACK, WHITE));
		}
	}
}

/* Only static functions are cloned, because compilers differ on how other files would call them. */

void op_jpeg_forward_dct(const float *plane, JpegComponent *component) {
	forward(plane, component);
}

void op_jpeg_inverse_dct(const JpegComponent *component, float *plane) {
	inverse(component, plane);
}
