/* The resampler's inner loops for 8-bit samples, written for x86's vector units. Each gives the bytes of its plain twin. */
#include <stddef.h>
#include <stdint.h>

/* JFIF's matrix. The factors are halved to fit 15 bits, so the chroma is doubled. */
enum { OP_CR_TO_RED = 22970, OP_CB_TO_GREEN = 5638, OP_CR_TO_GREEN = 11700, OP_CB_TO_BLUE = 29032 };

/* Writes `length` bytes, a multiple of OP_BAND samples: the weighted sum of `taps` rows. */
typedef void OpSumRows(const uint8_t *rows, ptrdiff_t stride, const int16_t *weights, int taps, uint8_t *out, ptrdiff_t length);

/* Width and height count samples, and are rounded up to whole blocks, which divide OP_BAND. */
typedef void OpTranspose(const uint8_t *in, ptrdiff_t in_stride, uint8_t *out, ptrdiff_t out_stride, int width, int height);

#ifdef __x86_64__
OpSumRows op_sum_bytes_avx2, op_sum_bytes_avx512;
OpTranspose op_transpose_bytes_avx2;

/* Returns how many pixels it has written, which may be fewer than `width`. */
int op_weave_ycc_avx2(const uint8_t *luma, const uint8_t *cb, const uint8_t *cr, uint8_t *out, int width);
#endif
