/* Makes one score of the norms. The numbers are those that Jon Sneyers published for SSIMULACRA 2.1. */
#include "internal.h"

#include <math.h>

typedef struct {
	double mean[MAPS], fourth[MAPS];
} Weights;

/* The published weights, to six decimal places. */
static const Weights weights[CHANNELS * MAX_SCALES] = {
	/* X, from full size to 1:32 */
	{{0, 0.000738, 0}, {0, 0.000779, 0}},
	{{0, 0.000437, 0}, {1.104173, 0.000663, 0.000152}},
	{{0, 0.001641, 0}, {1.842246, 11.441173, 0}},
	{{0.000799, 0.000177, 0}, {1.878759, 10.949070, 0}},
	{{0.000729, 0.967794, 0}, {0.000140, 0.998177, 0.000319}},
	{{0.000455, 0, 0}, {0.001365, 0, 0}},
	/* Y */
	{{0, 0, 0}, {7.466890, 0, 17.445834}},
	{{0.000624, 0, 0}, {6.683678, 0.000377, 1.027890}},
	{{225.205153, 0, 0}, {19.213238, 0.001140, 0.001238}},
	{{176.393176, 0, 0}, {24.433010, 0.285208, 0.000449}},
	{{0, 0, 0}, {34.779063, 44.835625, 0}},
	{{0, 0, 0}, {0, 0, 0}},
	/* B */
	{{0, 0.000868, 0}, {0, 0, 0}},
	{{0, 0.000531, 0}, {0.000165, 0, 0}},
	{{0, 0, 0}, {0.000418, 0.001729, 0}},
	{{0.002083, 0, 0}, {8.826983, 23.192433, 0}},
	{{95.108050, 0.986398, 0.983438}, {0.001229, 171.266726, 0.980786}},
	{{0, 0, 0}, {0.000513, 0, 0.000109}},
};

/* Weights under this move a score by thousandths, yet the planes that have no others would be most of the work. */
static const double negligible_weight = 0.01;

/* A small picture has fewer scales, and the reference tool then takes the weights in order, leaving no gaps.
 * They fall on other planes than they were tuned for, but scores must agree with the tool's. */
static const Weights *weights_of(int scales, int scale, int channel) {
	return &weights[channel * scales + scale];
}

bool s2_plane_matters(int scales, int scale, int channel) {
	const Weights *plane = weights_of(scales, scale, channel);
	for (int map = 0; map < MAPS; map++) {
		if (plane->mean[map] > negligible_weight || plane->fourth[map] > negligible_weight)
			return true;
	}
	return false;
}

double s2_weighted_error(int scales, int scale, int channel, Norms norms) {
	const Weights *plane = weights_of(scales, scale, channel);
	double error = 0;
	for (int map = 0; map < MAPS; map++)
		error += plane->mean[map] * norms.mean[map] + plane->fourth[map] * norms.fourth[map];
	return error;
}

double s2_score_of_error(double error) {
	double x = error * 0.9562382616834844;
	double curved = 2.326765642916932 * x - 0.020884521182843837 * x * x + 6.248496625763138e-05 * x * x * x;
	return 100 - 10 * pow(curved, 0.6276336467831387);
}
