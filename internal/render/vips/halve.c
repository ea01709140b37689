/* Makes each level of a pyramid from the one before, as its rows arrive.
 *
 * A plain average of two pixels lets fine stripes through as coarse ones, which no later step can
 * remove. The binomial filter 1 5 10 10 5 1 stops them. It has no negative weight, so nothing is
 * clipped and thin lines keep their ink. It also softens, which kernel.go makes up for. */
#include "pyramid.h"

/* Output sample i is made of the input samples from 2i - BEHIND on. */
enum { BEHIND = 2, WEIGHT_BITS = 8, CHUNK = 1024 };

typedef struct {
	uint16_t of[OP_HALVE_TAPS];
} Weights;

/* Returns weights that add up to 1 << WEIGHT_BITS. Samples outside the line get none, and
 * the last one counts by `last_share`: the part of it that lies inside the picture. */
static Weights weights_at(int output, int length, int last_share) {
	static const int binomial[OP_HALVE_TAPS] = {1, 5, 10, 10, 5, 1};
	int running[OP_HALVE_TAPS], total = 0;
	for (int k = 0; k < OP_HALVE_TAPS; k++) {
		int at = 2 * output - BEHIND + k;
		if (at >= 0 && at < length)
			total += binomial[k] * (at == length - 1 ? last_share : OP_WHOLE_SHARE);
		running[k] = total;
	}
	Weights weights;
	for (int k = 0, given = 0; k < OP_HALVE_TAPS; k++) {
		int rounded = ((running[k] << WEIGHT_BITS) + total / 2) / total;
		weights.of[k] = rounded - given;
		given = rounded;
	}
	return weights;
}

/* A sum keeps 3 more bits than a sample between the two passes, so that those of bytes fit 16 bits throughout. */
#define DEFINE_HALVE(name, type, sum) \
	HOT static void name##_down(const uint8_t *const *rows, Weights w, int first, int count, sum *restrict out) { \
		const type *a = (const type *)rows[0] + first, *b = (const type *)rows[1] + first, *c = (const type *)rows[2] + first; \
		const type *d = (const type *)rows[3] + first, *e = (const type *)rows[4] + first, *f = (const type *)rows[5] + first; \
		for (ptrdiff_t x = 0; x < count; x++) \
			out[x] = (sum)(a[x] * w.of[0] + b[x] * w.of[1] + c[x] * w.of[2] + d[x] * w.of[3] + e[x] * w.of[4] + f[x] * w.of[5] + 16) >> 5; \
	} \
	HOT static void name##_across(const sum *restrict in, int count, type *restrict out) { \
		for (ptrdiff_t x = 0; x < count; x++) { \
			const sum *s = in + 2 * x; \
			out[x] = (sum)(s[0] + s[5] + 5 * (s[1] + s[4] + 2 * (s[2] + s[3])) + 128) >> 8; \
		} \
	} \
	static type name##_edge(const sum *in, Weights w) { \
		uint32_t total = 1 << 10; \
		for (int k = 0; k < OP_HALVE_TAPS; k++) \
			total += in[k] * w.of[k]; \
		return total >> 11; \
	} \
	static void name(const OpPlane *from, const uint8_t *const *rows, Weights down, type *out, int width) { \
		for (int left = 0; left < width; left += CHUNK) { \
			int right = VIPS_MIN(left + CHUNK, width), origin = 2 * left - BEHIND; \
			int first = VIPS_MAX(origin, 0), end = VIPS_MIN(2 * right + BEHIND, from->width); \
			sum sums[2 * CHUNK + OP_HALVE_TAPS]; \
			sums[0] = sums[1] = sums[end - origin] = sums[end - origin + 1] = 0; /* outside the line */ \
			if (end < 2 * right) \
				sums[end - origin + 2] = 0; \
			name##_down(rows, down, first, end - first, sums + first - origin); \
			name##_across(sums, right - left, out + left); \
			if (left == 0) \
				out[0] = name##_edge(sums, weights_at(0, from->width, from->last_column_share)); \
			for (int x = VIPS_MAX(left, width - 2); x < right; x++) \
				out[x] = name##_edge(sums + 2 * (x - left), weights_at(x, from->width, from->last_column_share)); \
		} \
	}
DEFINE_HALVE(halve_bytes, uint8_t, uint16_t)
DEFINE_HALVE(halve_words, uint16_t, uint32_t)

static void make_row(const OpPlane *from, const OpPlane *to, int y, int wide) {
	const uint8_t *rows[OP_HALVE_TAPS];
	for (int k = 0; k < OP_HALVE_TAPS; k++)
		rows[k] = op_row(from, VIPS_CLIP(0, 2 * y - BEHIND + k, from->height - 1));
	Weights down = weights_at(y, from->height, from->last_row_share);
	if (wide)
		halve_words(from, rows, down, (uint16_t *)op_row(to, y), to->width);
	else
		halve_bytes(from, rows, down, op_row(to, y), to->width);
}

void op_row_done(const OpChannel *channel, int level, int y, int wide) {
	if (level + 1 == channel->levels)
		return;
	const OpPlane *from = &channel->level[level], *to = from + 1;
	/* Row n of the next level is complete with row 2n + 3 of this one, or with its last. */
	int made = VIPS_MAX(y / 2 - 1, 0);
	int complete = y == from->height - 1 ? to->height : (y + 1) / 2 - 1;
	for (int next = made; next < complete; next++) {
		make_row(from, to, next, wide);
		op_row_done(channel, level + 1, next, wide);
	}
}
