/* The recursive Gaussian of Charalampidis (2016), with a sigma of 1.5: the sum of three undamped oscillators.
 *
 * A plain filter of nine taps has the same response, but does not give the same scores. The oscillators gather rounding
 * errors, the metric counts those as damage, and so the reference tool scores a smooth picture up to 5 points lower.
 * To gather as much, this rounds as that tool does: fused operations on floats, along the rows first and four samples
 * to a step, then down the columns one sample to a step. */
#include "blur.h"
#include "internal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))

/* One sample of each row of a band, or of as many columns. */
typedef float Lanes __attribute__((vector_size(BAND_ROWS * sizeof(float))));

/* An oscillator is driven by the sum of the samples that lie LEAD ahead and TRAIL behind. */
enum { OSCILLATORS = 3, LEAD = BLUR_LAG, TRAIL = 6, STEP = 4 };

/* What the drive, the last output and the one before it add to the output that is 0 to 3 samples further on. */
typedef struct {
	Lanes drive[STEP], last[STEP], before_last[STEP];
} Response;

typedef struct {
	Lanes last[OSCILLATORS], before_last[OSCILLATORS];
} State;

/* What the blur down BAND_ROWS columns of one moment remembers from band to band. */
typedef struct {
	State state;
	Lanes recent[LEAD + TRAIL];
} Strip;

struct Blur {
	Response responses[OSCILLATORS];
	int stride, rows_seen;
	/* The band's columns, with zeros on both sides. */
	Lanes *a, *b;
	Strip *strips;
};

static Response response_of(int oscillator) {
	/* The solution of the paper's equations for this sigma, where the radius is 5. */
	static const double amplitudes[OSCILLATORS] = {0.17893914164149133, 0.0727261447361902, 0.012955819110517089};
	const double pi = 3.14159265358979323846;
	double frequency = (2 * oscillator + 1) * pi / 10;
	double gain = -amplitudes[oscillator] * cos(frequency * TRAIL);
	double previous = 0, current = 1;
	Response response;
	for (int i = 0; i < STEP; i++) {
		double next = 2 * cos(frequency) * current - previous;
		response.drive[i] = (Lanes){0} + (float)(gain * current);
		response.last[i] = (Lanes){0} + (float)next;
		response.before_last[i] = (Lanes){0} + (float)-current;
		previous = current;
		current = next;
	}
	return response;
}

Blur *s2_blur_new(int width) {
	int stride = whole_blocks(width);
	int columns = stride + 2 * BLOCK;
	size_t strips = MOMENTS * stride / BAND_ROWS;
	size_t size = sizeof(Blur) + 2 * columns * sizeof(Lanes) + strips * sizeof(Strip);
	Blur *blur = aligned_alloc(sizeof(Lanes), size);
	if (!blur)
		return NULL;
	memset(blur, 0, size);
	for (int i = 0; i < OSCILLATORS; i++)
		blur->responses[i] = response_of(i);
	blur->stride = stride;
	Lanes *rest = (Lanes *)(blur + 1);
	blur->a = rest + BLOCK;
	blur->b = blur->a + columns;
	blur->strips = (Strip *)(rest + 2 * columns);
	return blur;
}

void s2_blur_free(Blur *blur) {
	free(blur);
}

/* Where the processor cannot fuse, doubles round alike in all but about one case in a billion, and are far quicker than libm. */
INLINE Lanes multiply_add(bool fused, Lanes a, Lanes b, Lanes c) {
	Lanes result;
#pragma GCC unroll 1
	for (int i = 0; i < BAND_ROWS; i++)
		result[i] = fused ? fmaf(a[i], b[i], c[i]) : (float)((double)a[i] * b[i] + c[i]);
	return result;
}

INLINE void transpose(const Lanes in[BAND_ROWS], Lanes out[BAND_ROWS]) {
	Lanes pairs[BAND_ROWS], fours[BAND_ROWS];
	for (int i = 0; i < BAND_ROWS; i += 2) {
		pairs[i] = __builtin_shufflevector(in[i], in[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
		pairs[i + 1] = __builtin_shufflevector(in[i], in[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
	}
	for (int i = 0; i < BAND_ROWS; i += 4) {
		for (int j = 0; j < 2; j++) {
			fours[i + 2 * j] = __builtin_shufflevector(pairs[i + j], pairs[i + j + 2], 0, 1, 8, 9, 4, 5, 12, 13);
			fours[i + 2 * j + 1] = __builtin_shufflevector(pairs[i + j], pairs[i + j + 2], 2, 3, 10, 11, 6, 7, 14, 15);
		}
	}
	for (int i = 0; i < 4; i++) {
		out[i] = __builtin_shufflevector(fours[i], fours[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
		out[i + 4] = __builtin_shufflevector(fours[i], fours[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
	}
}

INLINE void read_columns(const float *band, int stride, Lanes *columns) {
	for (int x = 0; x < stride; x += BAND_ROWS) {
		Lanes rows[BAND_ROWS];
		for (int y = 0; y < BAND_ROWS; y++)
			rows[y] = *(const Lanes *)(band + y * stride + x);
		transpose(rows, columns + x);
	}
}

/* Blurs the product of u and v along the rows, for the STEP columns that they point at. */
INLINE void step_along(bool fused, const Response *responses, State *state, const Lanes *u, const Lanes *v, Lanes out[STEP]) {
	Lanes drive[STEP];
	for (int x = 0; x < STEP; x++)
		drive[x] = u[x - TRAIL] * v[x - TRAIL] + u[x + LEAD] * v[x + LEAD];
#pragma GCC unroll 3
	for (int k = OSCILLATORS - 1; k >= 0; k--) {
		const Response *response = &responses[k];
		Lanes outputs[STEP];
#pragma GCC unroll 4
		for (int x = 0; x < STEP; x++) {
			Lanes sum = response->drive[x] * drive[0];
#pragma GCC unroll 3
			for (int i = 1; i <= x; i++)
				sum = multiply_add(fused, response->drive[x - i], drive[i], sum);
			sum = multiply_add(fused, response->before_last[x], state->before_last[k], sum);
			outputs[x] = multiply_add(fused, response->last[x], state->last[k], sum);
			out[x] = k == OSCILLATORS - 1 ? outputs[x] : out[x] + outputs[x];
		}
		state->before_last[k] = outputs[STEP - 2];
		state->last[k] = outputs[STEP - 1];
	}
}

INLINE Lanes step_down(bool fused, const Response *responses, State *state, Lanes drive) {
#pragma GCC unroll 3
	for (int k = 0; k < OSCILLATORS; k++) {
		Lanes swing = multiply_add(fused, responses[k].last[0], state->last[k], -state->before_last[k]);
		state->before_last[k] = state->last[k];
		state->last[k] = multiply_add(fused, responses[k].drive[0], drive, swing);
	}
	return state->last[0] + (state->last[1] + state->last[2]);
}

INLINE void blur_product(bool fused, const Blur *blur, const Lanes *u, const Lanes *v, Strip *strip, float *out) {
	int stride = blur->stride;
	int first_slot = blur->rows_seen % (LEAD + TRAIL);
	State along = {0};
	Lanes columns[BAND_ROWS], rows[BAND_ROWS];
	step_along(fused, blur->responses, &along, u - LEAD, v - LEAD, columns);
	for (int x = 0; x < stride; x += BAND_ROWS, strip++) {
		step_along(fused, blur->responses, &along, u + x, v + x, columns);
		step_along(fused, blur->responses, &along, u + x + STEP, v + x + STEP, columns + STEP);
		transpose(columns, rows);

		State down = strip->state;
		int slot = first_slot;
#pragma GCC unroll 8
		for (int y = 0; y < BAND_ROWS; y++) {
			*(Lanes *)(out + y * stride + x) = step_down(fused, blur->responses, &down, strip->recent[slot] + rows[y]);
			strip->recent[slot] = rows[y];
			slot = slot == LEAD + TRAIL - 1 ? 0 : slot + 1;
		}
		strip->state = down;
	}
}

INLINE void blur_band(bool fused, Blur *blur, const float *a, const float *b, float *out) {
	int stride = blur->stride;
	read_columns(a, stride, blur->a);
	read_columns(b, stride, blur->b);
	const Lanes *factors[MOMENTS][2] = {
		[MOMENT_AA] = {blur->a, blur->a},
		[MOMENT_BB] = {blur->b, blur->b},
		[MOMENT_AB] = {blur->a, blur->b},
	};
	for (int moment = 0; moment < MOMENTS; moment++) {
		Strip *strips = blur->strips + moment * stride / BAND_ROWS;
		blur_product(fused, blur, factors[moment][0], factors[moment][1], strips, out + moment * BAND_ROWS * stride);
	}
	blur->rows_seen += BAND_ROWS;
}

#ifdef __x86_64__
__attribute__((target("avx512vl,fma"))) static void blur_band_avx512(Blur *blur, const float *a, const float *b, float *out) {
	blur_band(true, blur, a, b, out);
}

__attribute__((target("avx2,fma"))) static void blur_band_avx2(Blur *blur, const float *a, const float *b, float *out) {
	blur_band(true, blur, a, b, out);
}

void s2_blur_band(Blur *blur, const float *a, const float *b, float *out) {
	if (__builtin_cpu_supports("avx512vl"))
		blur_band_avx512(blur, a, b, out);
	else if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
		blur_band_avx2(blur, a, b, out);
	else
		blur_band(false, blur, a, b, out);
}
#else
void s2_blur_band(Blur *blur, const float *a, const float *b, float *out) {
	blur_band(true, blur, a, b, out);
}
#endif
