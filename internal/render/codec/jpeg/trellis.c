/* Chooses the AC levels of a block that give the least sum of weighted error and the price of their bits.
 * The method is that of Ramchandran and Vetterli (1994), which mozjpeg made popular. */
#include "encoder.h"

#include <math.h>
#include <string.h>

enum { END_OF_BLOCK = 0x00, LEVEL_ONE = 0x01, SIXTEEN_ZEROS = 0xf0 };

static const uint8_t ZIGZAG[AREA] = {
	0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,  12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13, 6,  7,  14, 21, 28,
	35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51, 58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63,
};

/* The best way found to code a block up to a level that is not zero. */
typedef struct {
	int position;
	int level;
	int previous;
	/* Relative to leaving every level at zero. */
	float cost;
	/* The least cost of this node and all before it. */
	float least_so_far;
} Node;

void op_jpeg_guess_costs(JpegSymbols *symbols, float price) {
	for (int symbol = 0; symbol < 256; symbol++) {
		int run = symbol >> 4;
		int size = symbol & 15;
		float code_bits = fminf(1.5f + 1.6f * sqrtf(run) * size + 0.6f * size, 16);
		symbols->costs[symbol] = price * (code_bits + size);
	}
	symbols->costs[SIXTEEN_ZEROS] = price * 10;
	memset(symbols->counts, 0, sizeof symbols->counts);
}

void op_jpeg_learn_costs(JpegSymbols *symbols, float price) {
	/* The padding keeps a symbol that a small picture has not used yet from looking free. */
	float total = 64;
	for (int symbol = 0; symbol < 256; symbol++)
		total += symbols->counts[symbol];
	for (int symbol = 0; symbol < 256; symbol++) {
		float code_bits = fminf(log2f(total / (symbols->counts[symbol] + 0.5f)), 16);
		symbols->costs[symbol] = price * (code_bits + (symbol & 15));
	}
	memset(symbols->counts, 0, sizeof symbols->counts);
}

/* Makes `level` the node's own, if some path to it beats the best so far. */
static inline void try_level(Node *nodes, int count, int level, float error, const float *costs) {
	Node *node = &nodes[count];
	int size = bit_length(level);
	for (int previous = count - 1; previous >= 0; previous--) {
		/* A run of zeros hardly ever makes a symbol cheaper, so nothing further back can win. */
		if (nodes[previous].least_so_far + error + costs[size] >= node->cost)
			return;
		int run = node->position - nodes[previous].position - 1;
		float cost = nodes[previous].cost + error + (run >> 4) * costs[SIXTEEN_ZEROS] + costs[(run & 15) << 4 | size];
		if (cost < node->cost) {
			node->cost = cost;
			node->level = level;
			node->previous = previous;
		}
	}
}

static int cheapest_end(const Node *nodes, int count, const float *costs) {
	int best = 0;
	float least = INFINITY;
	for (int i = 0; i < count; i++) {
		float cost = nodes[i].cost + (nodes[i].position < AREA - 1 ? costs[END_OF_BLOCK] : 0);
		if (cost < least) {
			least = cost;
			best = i;
		}
	}
	return best;
}

void op_jpeg_choose_levels(const float *values, const float *weights, JpegSymbols *symbols, int16_t *levels) {
	Node nodes[AREA];
	nodes[0] = (Node){.position = 0, .cost = 0};
	int count = 1;
	/* A level that removes less error than this hardly ever pays for its bits. */
	float least_gain = 0.8f * symbols->costs[LEVEL_ONE];
	for (int position = 1; position < AREA; position++) {
		int k = ZIGZAG[position];
		float value = fabsf(values[k]);
		if (value <= 0.5f || weights[k] * value * value < least_gain)
			continue;
		int nearest = clamp((int)(value + 0.5f), 1, LARGEST_LEVEL);
		nodes[count] = (Node){.position = position, .level = nearest, .cost = INFINITY};
		try_level(nodes, count, nearest, weights[k] * nearest * (nearest - 2 * value), symbols->costs);
		/* A lower level is cheaper only where it is shorter. */
		int shorter = (1 << (bit_length(nearest) - 1)) - 1;
		if (shorter > 0)
			try_level(nodes, count, shorter, weights[k] * shorter * (shorter - 2 * value), symbols->costs);
		float before = nodes[count - 1].least_so_far;
		nodes[count].least_so_far = nodes[count].cost < before ? nodes[count].cost : before;
		count++;
	}

	memset(levels + 1, 0, (AREA - 1) * sizeof *levels);
	int last = cheapest_end(nodes, count, symbols->costs);
	if (nodes[last].position < AREA - 1)
		symbols->counts[END_OF_BLOCK]++;
	for (int i = last; i > 0; i = nodes[i].previous) {
		const Node *node = &nodes[i];
		int k = ZIGZAG[node->position];
		int run = node->position - nodes[node->previous].position - 1;
		levels[k] = values[k] < 0 ? -node->level : node->level;
		symbols->counts[SIXTEEN_ZEROS] += run >> 4;
		symbols->counts[(run & 15) << 4 | bit_length(node->level)]++;
	}
}
