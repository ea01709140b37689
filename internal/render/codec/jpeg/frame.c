/* Owns the memory of an analysed picture. */
#include "encoder.h"

#include <stdlib.h>

static int allocate(JpegComponent *component, const JpegPicture *picture, int span) {
	component->span = span;
	component->columns = divide_up(picture->width, SIDE * span);
	component->rows = divide_up(picture->height, SIDE * span);
	size_t blocks = block_count(component);
	component->coefficients = calloc(blocks, AREA * sizeof(int16_t));
	component->levels = calloc(blocks, AREA * sizeof(int16_t));
	component->weights = calloc(blocks, sizeof(JpegWeights));
	return component->coefficients && component->levels && component->weights ? 0 : -1;
}

static int analyse(JpegFrame *frame, const JpegPicture *picture, int chroma_span) {
	for (int index = 0; index < frame->count; index++) {
		JpegComponent *component = &frame->components[index];
		if (allocate(component, picture, index == 0 ? 1 : chroma_span) != 0)
			return -1;
		if (op_jpeg_transform(picture, index, component) != 0)
			return -1;
		op_jpeg_fill_response(component);
	}
	return op_jpeg_weigh(picture, frame);
}

JpegFrame *op_jpeg_frame_new(const uint8_t *samples, int width, int height, int bands, int chroma_span) {
	JpegPicture picture = {.width = width, .height = height, .bands = bands, .samples = samples};
	JpegFrame *frame = calloc(1, sizeof *frame);
	if (!frame)
		return NULL;
	frame->width = width;
	frame->height = height;
	frame->count = bands;
	if (analyse(frame, &picture, chroma_span) != 0) {
		op_jpeg_frame_free(frame);
		return NULL;
	}
	return frame;
}

void op_jpeg_frame_free(JpegFrame *frame) {
	if (!frame)
		return;
	for (int index = 0; index < frame->count; index++) {
		free(frame->components[index].coefficients);
		free(frame->components[index].levels);
		free(frame->components[index].weights);
	}
	free(frame);
}
