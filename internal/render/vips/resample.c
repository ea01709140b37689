/* Resizes a plane, one band of output rows at a time. Summing rows suits vectors and summing
 * along a row does not, so a band is transposed for its second pass, and then back. */
#include "pyramid.h"
#include "vector.h"

#include <stdlib.h>
#include <string.h>

#define DEFINE_SUM(name, type, most) \
	HOT static void name(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out, ptrdiff_t length) { \
		for (ptrdiff_t at = 0; at < length; at += OP_BAND * sizeof(type)) { \
			int32_t sums[OP_BAND] = {0}; \
			for (int k = 0; k < taps; k++) \
				for (int x = 0; x < OP_BAND; x++) \
					sums[x] += ((const type *)(rows + k * stride + at))[x] * weights[k]; \
			for (int x = 0; x < OP_BAND; x++) \
				((type *)(out + at))[x] = VIPS_CLIP(0, (sums[x] + OP_HALF_WEIGHT) >> OP_WEIGHT_BITS, most); \
		} \
	}
DEFINE_SUM(sum_bytes, uint8_t, UINT8_MAX)
DEFINE_SUM(sum_words, uint16_t, UINT16_MAX)

/* Interleaving the two halves of a square block, once for each bit of its side, transposes it. */
#define DEFINE_TRANSPOSE(name, type, side) \
	HOT static void name(const uint8_t *in, ptrdiff_t in_stride, uint8_t *out, ptrdiff_t out_stride, int width, int height) { \
		for (ptrdiff_t y = 0; y < height; y += side) \
			for (ptrdiff_t x = 0; x < width; x += side) { \
				type block[side * side], mixed[side * side]; \
				for (int row = 0; row < side; row++) \
					memcpy(block + row * side, in + (y + row) * in_stride + x * sizeof(type), side * sizeof(type)); \
				for (int bit = 1; bit < side; bit *= 2) { \
					for (int i = 0; i < side * side / 2; i++) { \
						mixed[2 * i] = block[i]; \
						mixed[2 * i + 1] = block[i + side * side / 2]; \
					} \
					memcpy(block, mixed, sizeof block); \
				} \
				for (int row = 0; row < side; row++) \
					memcpy(out + (x + row) * out_stride + y * sizeof(type), block + row * side, side * sizeof(type)); \
			} \
	}
DEFINE_TRANSPOSE(transpose_bytes, uint8_t, 16)
DEFINE_TRANSPOSE(transpose_words, uint16_t, 8)

OpVectors op_best_vectors(void) {
#ifdef __x86_64__
	/* Processors from before VBMI2 lower their clock for the widest registers, which would cost more than it gains. */
	if (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi2"))
		return OP_AVX512;
	if (__builtin_cpu_supports("avx2"))
		return OP_AVX2;
#endif
	return OP_PLAIN;
}

typedef struct {
	OpSumRows *sum;
	OpTranspose *transpose;
} Loops;

static Loops choose_loops(int wide, OpVectors vectors) {
	if (wide)
		return (Loops){.sum = sum_words, .transpose = transpose_words};
#ifdef __x86_64__
	if (vectors == OP_AVX512)
		return (Loops){.sum = op_sum_bytes_avx512, .transpose = op_transpose_bytes_avx2};
	if (vectors == OP_AVX2)
		return (Loops){.sum = op_sum_bytes_avx2, .transpose = op_transpose_bytes_avx2};
#endif
	return (Loops){.sum = sum_bytes, .transpose = transpose_bytes};
}

int op_resample(OpPlane from, OpPlane to, OpFilter across, OpFilter down, int wide, OpVectors vectors) {
	const Loops loops = choose_loops(wide, vectors);
	const ptrdiff_t sample = wide ? 2 : 1;
	const ptrdiff_t column = OP_BAND * sample;
	const int left = VIPS_ROUND_DOWN(across.starts[0], OP_BAND);
	const int width = VIPS_ROUND_UP(across.starts[to.width - 1] + across.taps - left, OP_BAND);

	uint8_t *band = aligned_alloc(OP_BAND, (2 * width + VIPS_ROUND_UP(to.width, OP_BAND)) * column);
	if (!band)
		return -1;
	uint8_t *columns = band + width * column;
	uint8_t *resized = columns + width * column;
	for (ptrdiff_t top = 0; top < to.height; top += OP_BAND) {
		/* Resize downwards, into the band. */
		for (ptrdiff_t y = top; y < VIPS_MIN(top + OP_BAND, to.height); y++) {
			const uint8_t *rows = from.data + down.starts[y] * from.stride + left * sample;
			loops.sum(rows, from.stride, down.weights + y * down.taps, down.taps, band + (y - top) * width * sample, width * sample);
		}
		/* Resize across, with the band's columns laid out as rows. */
		loops.transpose(band, width * sample, columns, column, width, OP_BAND);
		for (ptrdiff_t x = 0; x < to.width; x++) {
			const uint8_t *first = columns + (across.starts[x] - left) * column;
			loops.sum(first, column, across.weights + x * across.taps, across.taps, resized + x * column, column);
		}
		loops.transpose(resized, column, to.data + top * to.stride, to.stride, OP_BAND, to.width);
	}
	free(band);
	return 0;
}
