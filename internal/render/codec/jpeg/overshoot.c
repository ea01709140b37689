/* Lets white and black samples overshoot. Decoders clip them, so ringing in that direction is no error, and no bits need be
 * spent against it. This saves about a fifth on text. */
#include "dct.h"

/* There are few passes, so a sample moves by more than the last one asks. */
static const float OVERSHOOT_PACE = 2;
static const float LARGEST_OVERSHOOT = 64;

/* Moves the white and black samples towards what the levels show, but never inwards of the limit. Returns whether any moved. */
INLINED int follow_overshoot(float *wanted, const float *shown) {
	int moved = 0;
	for (int i = 0; i < AREA; i++) {
		float sample = wanted[i];
		float followed = sample + OVERSHOOT_PACE * (shown[i] - sample);
		if (sample > WHITE - 0.5f)
			wanted[i] = limit(followed, WHITE, WHITE + LARGEST_OVERSHOOT);
		if (sample < BLACK + 0.5f)
			wanted[i] = limit(followed, BLACK - LARGEST_OVERSHOOT, BLACK);
		moved |= fabsf(wanted[i] - sample) > 0.5f;
	}
	return moved;
}

INLINED int reaches_limit(const float *samples) {
	int reaches = 0;
	for (int i = 0; i < AREA; i++)
		reaches |= (samples[i] > WHITE - 0.5f) | (samples[i] < BLACK + 0.5f);
	return reaches;
}

VECTORISED static void follow_in_blocks(JpegComponent *component) {
	Cosines cosines = make_cosines();
	for (size_t block = 0; block < block_count(component); block++) {
		int16_t *coefficients = component->coefficients + block * AREA;
		float wanted[AREA];
		coefficients_to_samples(&cosines, coefficients, wanted);
		if (!reaches_limit(wanted))
			continue;
		float shown[AREA];
		levels_to_samples(&cosines, component->levels + block * AREA, component->steps, shown);
		if (follow_overshoot(wanted, shown))
			samples_to_coefficients(&cosines, wanted, SIDE, coefficients);
	}
}

void op_jpeg_allow_overshoot(JpegComponent *luma) {
	follow_in_blocks(luma);
}
