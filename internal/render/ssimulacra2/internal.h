/* What the parts of the metric share. A picture streams through them row by row:
 * scales.c turns it into planes, compare.c measures each plane's errors, and weights.c makes one score of them. */
#ifndef OFFPRINT_SSIMULACRA2_INTERNAL_H
#define OFFPRINT_SSIMULACRA2_INTERNAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Loops marked HOT are built for several processors and chosen at run time. All builds give the same score, because
 * no loop sums along a row, and because -std=c11 keeps GCC from fusing multiplications with additions. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define HOT __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define HOT
#endif

enum { CHANNEL_X, CHANNEL_Y, CHANNEL_B, CHANNELS };
enum { MAX_SCALES = 6, MIN_SIDE = 8 };

/* The three maps of errors: unlike structure, edges that were added, and edges that were lost. */
enum { MAP_STRUCTURE, MAP_RINGING, MAP_BLUR, MAPS };

/* Rows are stored in whole blocks of this many floats, which is a cache line and the widest vector. */
enum { BLOCK = 16 };

static inline int whole_blocks(int width) {
	return (width + BLOCK - 1) / BLOCK * BLOCK;
}

/* Returns `count` rows of zeros, each of whole_blocks(width) floats, for free() to release. */
float *s2_rows_new(int width, int count);

typedef struct {
	const uint8_t *samples;
	int width, height, bands;
} Picture;

/* The planes that a picture is measured in: each is one channel at one scale. */
typedef struct {
	int scales;
	int width[MAX_SCALES], height[MAX_SCALES];
	bool wanted[MAX_SCALES][CHANNELS];
} Layout;

/* Receives the rows of each wanted plane, from the top down. A row has whole_blocks(width) floats. */
typedef void RowSink(void *context, int scale, int channel, int y, const float *row);

/* Lays the picture over a grey background, from 0 to 1, and hands its planes to the sink. Returns false if memory is short. */
bool s2_stream_planes(Picture picture, float background, const Layout *layout, RowSink *sink, void *context);

/* The 1-norm and the 4-norm of each map of one plane. */
typedef struct {
	double mean[MAPS], fourth[MAPS];
} Norms;

typedef struct Comparison Comparison;

Comparison *s2_comparison_new(int width, int height);
void s2_comparison_add_row(Comparison *comparison, const float *original, const float *distorted);
Norms s2_comparison_finish(Comparison *comparison);
void s2_comparison_free(Comparison *comparison);

bool s2_plane_matters(int scales, int scale, int channel);
double s2_weighted_error(int scales, int scale, int channel, Norms norms);
double s2_score_of_error(double error);

#endif
