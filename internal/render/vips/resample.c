/* Resizes a plane, one band of output rows at a time. Summing rows suits vectors and summing
 * along a row does not, so a band is transposed for its second pass, and then back. */
#include "pyramid.h"

#include <stdlib.h>
#include <string.h>

#ifdef __x86_64__
#include <immintrin.h>
#endif

enum { HALF = 1 << (OP_WEIGHT_BITS - 1) };

/* Writes OP_BAND samples: the weighted sum of `taps` rows. */
typedef void SumRows(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out);

#define DEFINE_SUM(name, type, most) \
	HOT static void name(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out) { \
		int32_t sums[OP_BAND] = {0}; \
		for (int k = 0; k < taps; k++, rows += stride) \
			for (int x = 0; x < OP_BAND; x++) \
				sums[x] += ((const type *)rows)[x] * weights[k]; \
		for (int x = 0; x < OP_BAND; x++) \
			((type *)out)[x] = VIPS_CLIP(0, (sums[x] + HALF) >> OP_WEIGHT_BITS, most); \
	}
DEFINE_SUM(sum_bytes, uint8_t, UINT8_MAX)
DEFINE_SUM(sum_words, uint16_t, UINT16_MAX)

#ifdef __x86_64__
/* The same sums as sum_bytes, two rows to a multiplication. */
__attribute__((target("avx2")))
static void sum_bytes_avx2(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out) {
	const __m256i zero = _mm256_setzero_si256();
	__m256i a = _mm256_set1_epi32(HALF), b = a, c = a, d = a;
	for (int k = 0; k < taps; k += 2, rows += 2 * stride) {
		int32_t both;
		memcpy(&both, weights + k, sizeof both);
		__m256i pair = _mm256_set1_epi32(both);
		__m256i upper = _mm256_loadu_si256((const void *)rows);
		__m256i lower = _mm256_loadu_si256((const void *)(rows + stride));
		__m256i low = _mm256_unpacklo_epi8(upper, lower);
		__m256i high = _mm256_unpackhi_epi8(upper, lower);
		a = _mm256_add_epi32(a, _mm256_madd_epi16(_mm256_unpacklo_epi8(low, zero), pair));
		b = _mm256_add_epi32(b, _mm256_madd_epi16(_mm256_unpackhi_epi8(low, zero), pair));
		c = _mm256_add_epi32(c, _mm256_madd_epi16(_mm256_unpacklo_epi8(high, zero), pair));
		d = _mm256_add_epi32(d, _mm256_madd_epi16(_mm256_unpackhi_epi8(high, zero), pair));
	}
	/* The next output row reads these, and the processor does not foresee so many streams. */
	__builtin_prefetch(rows);
	__builtin_prefetch(rows + stride);
	__builtin_prefetch(rows + 2 * stride);
	a = _mm256_packs_epi32(_mm256_srai_epi32(a, OP_WEIGHT_BITS), _mm256_srai_epi32(b, OP_WEIGHT_BITS));
	c = _mm256_packs_epi32(_mm256_srai_epi32(c, OP_WEIGHT_BITS), _mm256_srai_epi32(d, OP_WEIGHT_BITS));
	_mm256_storeu_si256((void *)out, _mm256_packus_epi16(a, c));
}
#endif

static SumRows *choose_sum(int wide, int portable) {
#ifdef __x86_64__
	if (!wide && !portable && __builtin_cpu_supports("avx2"))
		return sum_bytes_avx2;
#endif
	return wide ? sum_words : sum_bytes;
}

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

int op_resample(OpPlane from, OpPlane to, OpFilter across, OpFilter down, int wide, int portable) {
	SumRows *sum = choose_sum(wide, portable);
	__typeof__(transpose_bytes) *transpose = wide ? transpose_words : transpose_bytes;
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
			for (ptrdiff_t at = 0; at < width * sample; at += column)
				sum(rows + at, from.stride, down.weights + y * down.taps, down.taps, band + (y - top) * width * sample + at);
		}
		/* Resize across, with the band's columns laid out as rows. */
		transpose(band, width * sample, columns, column, width, OP_BAND);
		for (ptrdiff_t x = 0; x < to.width; x++)
			sum(columns + (across.starts[x] - left) * column, column, across.weights + x * across.taps, across.taps, resized + x * column);
		transpose(resized, column, to.data + top * to.stride, to.stride, OP_BAND, to.width);
	}
	free(band);
	return 0;
}
