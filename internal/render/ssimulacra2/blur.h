/* Blurs the products of two planes, a band of rows at a time. */
#ifndef OFFPRINT_SSIMULACRA2_BLUR_H
#define OFFPRINT_SSIMULACRA2_BLUR_H

/* A blurred row is known only when BLUR_LAG more rows have been seen. */
enum { BAND_ROWS = 8, BLUR_LAG = 4 };

enum { MOMENT_AA, MOMENT_BB, MOMENT_AB, MOMENTS };

typedef struct Blur Blur;

/* Returns NULL if memory is short. */
Blur *s2_blur_new(int width);

/* Takes the next band of each plane. It writes a band of each moment to `out`, BLUR_LAG rows higher up.
 * Every row has whole_blocks(width) floats, and those of the planes are zero beyond the width. */
void s2_blur_band(Blur *blur, const float *a, const float *b, float *out);

void s2_blur_free(Blur *blur);

#endif
