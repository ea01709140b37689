/* SSIMULACRA 2.1, the perceptual metric by Jon Sneyers (Cloudinary). */
#ifndef OFFPRINT_SSIMULACRA2_H
#define OFFPRINT_SSIMULACRA2_H

#include <stdbool.h>
#include <stdint.h>

/* A picture that others are compared with. Its samples are interleaved bytes without padding: grey or sRGB,
 * and straight alpha if the number of bands is even. */
typedef struct S2Reference S2Reference;

/* Returns NULL if memory is short. The samples are not needed afterwards. */
S2Reference *s2_reference_new(const uint8_t *samples, int width, int height, int bands);

/* Scores a picture of the reference's size. Returns false if memory is short. */
bool s2_score(const S2Reference *reference, const uint8_t *samples, int bands, double *score);

void s2_reference_free(S2Reference *reference);

#endif
