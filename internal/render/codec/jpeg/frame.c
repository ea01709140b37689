/* Owns the memory of an analysed picture. */
#include "encoder.h"

#include <stdlib.h>
#include <string.h>

static void free_component(JpegComponent *component) {
	free(component->coefficients);
	free(component->levels);
	free(component->weights);
}

/* Leaves the weights at zero. The caller frees the component, after a failure too. */
static int make_component(const JpegPicture *picture, int index, int span, JpegComponent *component) {
	component->span = span;
	component->columns = divide_up(picture->width, SIDE * span);
	component->rows = divide_up(picture->height, SIDE * span);
	size_t blocks = block_count(component);
	component->coefficients = calloc(blocks, AREA * sizeof(int16_t));
	component->levels = calloc(blocks, AREA * sizeof(int16_t));
	component->weights = calloc(blocks, sizeof(JpegWeights));
	if (!component->coefficients || !component->levels || !component->weights)
		return -1;
	op_jpeg_fill_response(component);
	return op_jpeg_transform(picture, index, component);
}

static int analyse(JpegFrame *frame) {
	for (int index = 0; index < frame->count; index++)
		if (make_component(&frame->picture, index, 1, &frame->components[index]) != 0)
			return -1;
	return op_jpeg_weigh(&frame->picture, frame);
}

JpegFrame *op_jpeg_frame_new(const uint8_t *samples, int width, int height, int bands) {
	JpegFrame *frame = calloc(1, sizeof *frame);
	if (!frame)
		return NULL;
	size_t size = (size_t)width * height * bands;
	frame->picture = (JpegPicture){.width = width, .height = height, .bands = bands, .samples = malloc(size)};
	if (!frame->picture.samples) {
		op_jpeg_frame_free(frame);
		return NULL;
	}
	memcpy(frame->picture.samples, samples, size);
	frame->count = bands;
	if (analyse(frame) != 0) {
		op_jpeg_frame_free(frame);
		return NULL;
	}
	return frame;
}

/* A halved block covers four full ones, and counts as much as they did together. */
static void merge_weights(const JpegComponent *full, JpegComponent *halved) {
	for (int row = 0; row < full->rows; row++) {
		for (int column = 0; column < full->columns; column++) {
			const JpegWeights *from = &full->weights[(size_t)row * full->columns + column];
			JpegWeights *to = &halved->weights[(size_t)(row / 2) * halved->columns + column / 2];
			for (int scale = 0; scale < SCALES; scale++)
				to->at[scale] += from->at[scale];
		}
	}
}

int op_jpeg_halve_chroma(JpegFrame *frame) {
	for (int index = 1; index < frame->count; index++) {
		JpegComponent *full = &frame->components[index];
		JpegComponent halved;
		if (make_component(&frame->picture, index, 2, &halved) != 0) {
			free_component(&halved);
			return -1;
		}
		merge_weights(full, &halved);
		free_component(full);
		*full = halved;
	}
	return 0;
}

void op_jpeg_frame_free(JpegFrame *frame) {
	if (!frame)
		return;
	for (int index = 0; index < frame->count; index++)
		free_component(&frame->components[index]);
	free(frame->picture.samples);
	free(frame);
}
