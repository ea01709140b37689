#include <stddef.h>
#include <stdint.h>
#include <vips/vips.h>

/* Loops marked HOT are built twice and chosen at run time. They are integer
 * arithmetic, so both builds give the same bytes. */
#if defined(__x86_64__) && defined(__GLIBC__)
#define HOT __attribute__((target_clones("avx2", "default")))
#else
#define HOT
#endif

enum { OP_MAX_LEVELS = 12, OP_MAX_CHANNELS = 4, OP_JPEG_ROWS = 32, OP_HALVE_TAPS = 6, OP_WHOLE_SHARE = 4096 };

/* One channel at one size. Row y is at index y % rows, so a plane with few
 * rows is a ring that only passes pixels on to the next level. */
typedef struct {
	uint8_t *data;
	ptrdiff_t stride;
	int width, height, rows;
	/* How much of the last column and row lies inside the picture, where a side was odd. The most is OP_WHOLE_SHARE. */
	int last_column_share, last_row_share;
} OpPlane;

typedef struct {
	int levels;
	OpPlane level[OP_MAX_LEVELS];
} OpChannel;

/* A picture with alpha has 16-bit samples: colour times alpha, and alpha times 255. */
typedef struct {
	int channels, premultiplied;
	OpChannel channel[OP_MAX_CHANNELS];
} OpPyramid;

static inline uint8_t *op_row(const OpPlane *plane, int y) { return plane->data + (y % plane->rows) * plane->stride; }

/* Passes row y of a level on to the smaller levels. Rows must come in order. */
void op_row_done(const OpChannel *channel, int level, int y, int wide);
int op_fill_from_image(OpPyramid *frames, VipsImage *image);

typedef struct {
	int channels, sub_x[3], sub_y[3];
} OpJpegLayout;

int op_jpeg_layout(const void *data, size_t size, OpJpegLayout *layout);
int op_fill_from_jpeg(OpPyramid *pyramid, const void *data, size_t size);

enum { OP_WEIGHT_BITS = 14, OP_HALF_WEIGHT = 1 << (OP_WEIGHT_BITS - 1), OP_BAND = 64 };

/* The widest instructions that the resampler may use. All give the same bytes. */
typedef enum { OP_PLAIN, OP_AVX2, OP_AVX512 } OpVectors;

OpVectors op_best_vectors(void);

/* Output sample i is the weighted sum of `taps` samples from starts[i] on. Taps is even. */
typedef struct {
	const int32_t *starts;
	const int16_t *weights;
	int taps;
} OpFilter;

/* Both planes need spare room: `from` two rows, and `to` whole bands in both directions. */
int op_resample(OpPlane from, OpPlane to, OpFilter across, OpFilter down, int wide, OpVectors vectors);
void op_interleave(const OpPlane *planes, int channels, int premultiplied, int ycc, OpVectors vectors, uint8_t *out);
