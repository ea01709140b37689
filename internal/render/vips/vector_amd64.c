/* See vector.h. The file's name has Go build it for x86-64 alone. */
#include "vector.h"
#include "pyramid.h"

#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define AVX512 __attribute__((target("avx512bw")))

static inline int32_t two_weights(const int16_t *weights) {
	int32_t both;
	memcpy(&both, weights, sizeof both);
	return both;
}

/* The next output row reads these, and the processor does not foresee so many streams. */
static inline void prefetch_rows(const uint8_t *row, ptrdiff_t stride) {
	__builtin_prefetch(row);
	__builtin_prefetch(row + stride);
	__builtin_prefetch(row + 2 * stride);
}

/* Two rows are interleaved, so that one multiplication weighs and adds both. */
AVX2 void op_sum_bytes_avx2(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out, ptrdiff_t length) {
	const __m256i zero = _mm256_setzero_si256();
	for (ptrdiff_t at = 0; at < length; at += sizeof(__m256i)) {
		const uint8_t *row = rows + at;
		__m256i a = _mm256_set1_epi32(OP_HALF_WEIGHT), b = a, c = a, d = a;
		for (int k = 0; k < taps; k += 2, row += 2 * stride) {
			__m256i pair = _mm256_set1_epi32(two_weights(weights + k));
			__m256i upper = _mm256_loadu_si256((const void *)row);
			__m256i lower = _mm256_loadu_si256((const void *)(row + stride));
			__m256i low = _mm256_unpacklo_epi8(upper, lower);
			__m256i high = _mm256_unpackhi_epi8(upper, lower);
			a = _mm256_add_epi32(a, _mm256_madd_epi16(_mm256_unpacklo_epi8(low, zero), pair));
			b = _mm256_add_epi32(b, _mm256_madd_epi16(_mm256_unpackhi_epi8(low, zero), pair));
			c = _mm256_add_epi32(c, _mm256_madd_epi16(_mm256_unpacklo_epi8(high, zero), pair));
			d = _mm256_add_epi32(d, _mm256_madd_epi16(_mm256_unpackhi_epi8(high, zero), pair));
		}
		prefetch_rows(row, stride);
		a = _mm256_packs_epi32(_mm256_srai_epi32(a, OP_WEIGHT_BITS), _mm256_srai_epi32(b, OP_WEIGHT_BITS));
		c = _mm256_packs_epi32(_mm256_srai_epi32(c, OP_WEIGHT_BITS), _mm256_srai_epi32(d, OP_WEIGHT_BITS));
		_mm256_storeu_si256((void *)(out + at), _mm256_packus_epi16(a, c));
	}
}

/* The same as op_sum_bytes_avx2, twice as wide. */
AVX512 void op_sum_bytes_avx512(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out, ptrdiff_t length) {
	const __m512i zero = _mm512_setzero_si512();
	for (ptrdiff_t at = 0; at < length; at += sizeof(__m512i)) {
		const uint8_t *row = rows + at;
		__m512i a = _mm512_set1_epi32(OP_HALF_WEIGHT), b = a, c = a, d = a;
		for (int k = 0; k < taps; k += 2, row += 2 * stride) {
			__m512i pair = _mm512_set1_epi32(two_weights(weights + k));
			__m512i upper = _mm512_loadu_si512(row);
			__m512i lower = _mm512_loadu_si512(row + stride);
			__m512i low = _mm512_unpacklo_epi8(upper, lower);
			__m512i high = _mm512_unpackhi_epi8(upper, lower);
			a = _mm512_add_epi32(a, _mm512_madd_epi16(_mm512_unpacklo_epi8(low, zero), pair));
			b = _mm512_add_epi32(b, _mm512_madd_epi16(_mm512_unpackhi_epi8(low, zero), pair));
			c = _mm512_add_epi32(c, _mm512_madd_epi16(_mm512_unpacklo_epi8(high, zero), pair));
			d = _mm512_add_epi32(d, _mm512_madd_epi16(_mm512_unpackhi_epi8(high, zero), pair));
		}
		prefetch_rows(row, stride);
		a = _mm512_packs_epi32(_mm512_srai_epi32(a, OP_WEIGHT_BITS), _mm512_srai_epi32(b, OP_WEIGHT_BITS));
		c = _mm512_packs_epi32(_mm512_srai_epi32(c, OP_WEIGHT_BITS), _mm512_srai_epi32(d, OP_WEIGHT_BITS));
		_mm512_storeu_si512(out + at, _mm512_packus_epi16(a, c));
	}
}

/* A register holds two blocks of 16 by 16, one above the other, and so ends with 32 samples of one column. */
AVX2 void op_transpose_bytes_avx2(const uint8_t *in, ptrdiff_t in_stride, uint8_t *out, ptrdiff_t out_stride, int width, int height) {
	enum { SIDE = 16 };
	for (ptrdiff_t y = 0; y < height; y += 2 * SIDE)
		for (ptrdiff_t x = 0; x < width; x += SIDE) {
			__m256i block[SIDE], mixed[SIDE];
			for (int row = 0; row < SIDE; row++) {
				const uint8_t *upper = in + (y + row) * in_stride + x;
				block[row] = _mm256_loadu2_m128i((const void *)(upper + SIDE * in_stride), (const void *)upper);
			}
			for (int bit = 1; bit < SIDE; bit *= 2) {
				for (int row = 0; row < SIDE / 2; row++) {
					mixed[2 * row] = _mm256_unpacklo_epi8(block[row], block[row + SIDE / 2]);
					mixed[2 * row + 1] = _mm256_unpackhi_epi8(block[row], block[row + SIDE / 2]);
				}
				for (int row = 0; row < SIDE; row++)
					block[row] = mixed[row];
			}
			for (int row = 0; row < SIDE; row++)
				_mm256_storeu_si256((void *)(out + (x + row) * out_stride + y), block[row]);
		}
}

AVX2 static inline __m256i load_widened(const uint8_t *samples) { return _mm256_cvtepu8_epi16(_mm_loadu_si128((const void *)samples)); }

AVX2 static inline __m256i scaled(__m256i values, int16_t factor) { return _mm256_mulhrs_epi16(values, _mm256_set1_epi16(factor)); }

/* Writes the 24 bytes of 8 pixels. The first register holds their reds and then their greens, and the second their blues. */
AVX2 static inline void store_rgb(__m128i red_green, __m128i blue, uint8_t *out) {
	enum { NONE = -1 };
	const __m128i head_of_red_green = _mm_setr_epi8(0, 8, NONE, 1, 9, NONE, 2, 10, NONE, 3, 11, NONE, 4, 12, NONE, 5);
	const __m128i head_of_blue = _mm_setr_epi8(NONE, NONE, 0, NONE, NONE, 1, NONE, NONE, 2, NONE, NONE, 3, NONE, NONE, 4, NONE);
	const __m128i tail_of_red_green = _mm_setr_epi8(13, NONE, 6, 14, NONE, 7, 15, NONE, 0, 0, 0, 0, 0, 0, 0, 0);
	const __m128i tail_of_blue = _mm_setr_epi8(NONE, 5, NONE, NONE, 6, NONE, NONE, 7, 0, 0, 0, 0, 0, 0, 0, 0);
	_mm_storeu_si128((void *)out, _mm_shuffle_epi8(red_green, head_of_red_green) | _mm_shuffle_epi8(blue, head_of_blue));
	_mm_storel_epi64((void *)(out + 16), _mm_shuffle_epi8(red_green, tail_of_red_green) | _mm_shuffle_epi8(blue, tail_of_blue));
}

AVX2 int op_weave_ycc_avx2(const uint8_t *luma, const uint8_t *cb, const uint8_t *cr, uint8_t *out, int width) {
	const __m256i neutral = _mm256_set1_epi16(128);
	ptrdiff_t x = 0;
	for (; x + 16 <= width; x += 16) {
		__m256i light = load_widened(luma + x);
		__m256i blueness = _mm256_slli_epi16(_mm256_sub_epi16(load_widened(cb + x), neutral), 1);
		__m256i redness = _mm256_slli_epi16(_mm256_sub_epi16(load_widened(cr + x), neutral), 1);
		__m256i from_blue = scaled(_mm256_slli_epi16(blueness, 5), OP_CB_TO_GREEN);
		__m256i from_red = scaled(_mm256_slli_epi16(redness, 5), OP_CR_TO_GREEN);
		__m256i both = _mm256_add_epi16(from_blue, from_red);
		__m256i red = _mm256_add_epi16(light, scaled(redness, OP_CR_TO_RED));
		__m256i green = _mm256_sub_epi16(light, _mm256_srai_epi16(_mm256_add_epi16(both, _mm256_set1_epi16(16)), 5));
		__m256i blue = _mm256_add_epi16(light, scaled(blueness, OP_CB_TO_BLUE));

		__m256i red_green = _mm256_packus_epi16(red, green);
		blue = _mm256_packus_epi16(blue, blue);
		store_rgb(_mm256_castsi256_si128(red_green), _mm256_castsi256_si128(blue), out + 3 * x);
		store_rgb(_mm256_extracti128_si256(red_green, 1), _mm256_extracti128_si256(blue, 1), out + 3 * x + 24);
	}
	return x;
}
