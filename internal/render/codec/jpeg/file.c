/* Has libjpeg write a quantised frame, and read it back. */
#include "encoder.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <jpeglib.h>

#include <jerror.h>

_Static_assert(MESSAGE_SIZE >= JMSG_LENGTH_MAX, "libjpeg's messages must fit");

enum { MOST_SCANS = 16, MOST_BANDS = 5 };

/* One progressive scan of AC coefficients: a range of the zigzag, from the bit `low` up to what earlier scans have sent. */
typedef struct {
	int first;
	int last;
	int high;
	int low;
} Band;

/* The scans of luma and of chroma, each ended by a band of zeros. No scans at all mean a baseline file. */
typedef struct {
	Band luma[MOST_BANDS + 1];
	Band chroma[MOST_BANDS + 1];
} Script;

static const Script SCRIPTS[] = {
	{.luma = {{1, 2, 0, 0}, {3, 9, 0, 0}, {10, 63, 0, 0}}, .chroma = {{1, 63, 0, 0}}},
	{.luma = {{1, 2, 0, 1}, {3, 63, 0, 1}, {1, 63, 1, 0}}, .chroma = {{1, 2, 0, 0}, {3, 63, 0, 0}}},
	{.luma = {{1, 5, 0, 2}, {6, 63, 0, 2}, {1, 63, 2, 1}, {1, 63, 1, 0}}, .chroma = {{1, 63, 0, 1}, {1, 63, 1, 0}}},
	{.luma = {{0}}, .chroma = {{0}}},
};

typedef struct {
	struct jpeg_error_mgr manager;
	jmp_buf escape;
	char *message;
} Errors;

/* libjpeg's own destination in memory loses track of its buffer when an error stops it. */
typedef struct {
	struct jpeg_destination_mgr manager;
	unsigned char *data;
	size_t capacity;
} Destination;

static void give_up(j_common_ptr jpeg) {
	Errors *errors = (Errors *)jpeg->err;
	jpeg->err->format_message(jpeg, errors->message);
	longjmp(errors->escape, 1);
}

static struct jpeg_error_mgr *catch_errors(Errors *errors, char *message) {
	jpeg_std_error(&errors->manager);
	errors->manager.error_exit = give_up;
	errors->message = message;
	return &errors->manager;
}

static boolean grow_destination(j_compress_ptr jpeg) {
	Destination *destination = (Destination *)jpeg->dest;
	size_t used = destination->capacity;
	size_t capacity = 2 * used + 4096;
	unsigned char *data = realloc(destination->data, capacity);
	if (!data)
		ERREXIT1(jpeg, JERR_OUT_OF_MEMORY, 0);
	destination->data = data;
	destination->capacity = capacity;
	destination->manager.next_output_byte = data + used;
	destination->manager.free_in_buffer = capacity - used;
	return TRUE;
}

static void start_destination(j_compress_ptr jpeg) {
	grow_destination(jpeg);
}

static void end_destination(j_compress_ptr jpeg) {
	(void)jpeg;
}

/* Lists the scans, with each component's first band before any second one, so that colour arrives early. */
static int list_scans(const Script *script, int components, jpeg_scan_info *scans) {
	if (script->luma[0].first == 0)
		return 0;
	int count = 0;
	scans[count++] = (jpeg_scan_info){.comps_in_scan = components, .component_index = {0, 1, 2}};
	for (int i = 0; i < MOST_BANDS; i++) {
		for (int index = 0; index < components; index++) {
			Band band = index == 0 ? script->luma[i] : script->chroma[i];
			if (band.first == 0)
				continue;
			scans[count++] = (jpeg_scan_info){
				.comps_in_scan = 1,
				.component_index = {index},
				.Ss = band.first,
				.Se = band.last,
				.Ah = band.high,
				.Al = band.low,
			};
		}
	}
	return count;
}

static void describe_frame(j_compress_ptr jpeg, const JpegFrame *frame) {
	jpeg->image_width = frame->picture.width;
	jpeg->image_height = frame->picture.height;
	jpeg->input_components = frame->count;
	jpeg->in_color_space = frame->count == 1 ? JCS_GRAYSCALE : JCS_YCbCr;
	jpeg_set_defaults(jpeg);
	jpeg->optimize_coding = TRUE;
	/* Components numbered 1, 2 and 3 mean YCbCr without it. */
	jpeg->write_JFIF_header = FALSE;
	int chroma_span = frame->components[frame->count - 1].span;
	for (int index = 0; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		unsigned int steps[AREA];
		for (int k = 0; k < AREA; k++)
			steps[k] = component->steps[k];
		jpeg_add_quant_table(jpeg, index, steps, 100, TRUE);
		jpeg->comp_info[index].quant_tbl_no = index;
		jpeg->comp_info[index].h_samp_factor = chroma_span / component->span;
		jpeg->comp_info[index].v_samp_factor = chroma_span / component->span;
	}
}

static void write_frame(j_compress_ptr jpeg, const JpegFrame *frame, const Script *script) {
	describe_frame(jpeg, frame);
	jpeg_scan_info scans[MOST_SCANS];
	jpeg->num_scans = list_scans(script, frame->count, scans);
	jpeg->scan_info = jpeg->num_scans > 0 ? scans : NULL;

	j_common_ptr common = (j_common_ptr)jpeg;
	jvirt_barray_ptr arrays[3];
	for (int index = 0; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		int factor = jpeg->comp_info[index].v_samp_factor;
		int rows = divide_up(component->rows, factor) * factor;
		arrays[index] = jpeg->mem->request_virt_barray(common, JPOOL_IMAGE, TRUE, component->columns, rows, factor);
	}
	jpeg_write_coefficients(jpeg, arrays);
	for (int index = 0; index < frame->count; index++) {
		const JpegComponent *component = &frame->components[index];
		for (int row = 0; row < component->rows; row++) {
			JBLOCKARRAY blocks = jpeg->mem->access_virt_barray(common, arrays[index], row, 1, TRUE);
			memcpy(blocks[0], component->levels + (size_t)row * component->columns * AREA, component->columns * sizeof(JBLOCK));
		}
	}
	jpeg_finish_compress(jpeg);
}

static int try_writing(j_compress_ptr jpeg, Destination *destination, const JpegFrame *frame, const Script *script) {
	if (setjmp(((Errors *)jpeg->err)->escape))
		return -1;
	jpeg_create_compress(jpeg);
	jpeg->dest = &destination->manager;
	write_frame(jpeg, frame, script);
	return 0;
}

static int write_with_script(const JpegFrame *frame, const Script *script, JpegFile *file, char *message) {
	Errors errors;
	struct jpeg_compress_struct jpeg = {.err = catch_errors(&errors, message)};
	Destination destination = {
		.manager = {.init_destination = start_destination, .empty_output_buffer = grow_destination, .term_destination = end_destination},
	};
	int status = try_writing(&jpeg, &destination, frame, script);
	jpeg_destroy_compress(&jpeg);
	if (status != 0) {
		free(destination.data);
		return -1;
	}
	file->data = destination.data;
	file->size = destination.capacity - destination.manager.free_in_buffer;
	return 0;
}

int op_jpeg_write(const JpegFrame *frame, JpegFile *file, char *message) {
	JpegFile best = {0};
	for (size_t i = 0; i < sizeof SCRIPTS / sizeof SCRIPTS[0]; i++) {
		JpegFile candidate;
		if (write_with_script(frame, &SCRIPTS[i], &candidate, message) != 0) {
			free(best.data);
			return -1;
		}
		if (best.data && best.size <= candidate.size) {
			free(candidate.data);
			continue;
		}
		free(best.data);
		best = candidate;
	}
	*file = best;
	return 0;
}

/* libjpeg's defaults are a browser's: the accurate integer DCT, and chroma enlarged with a triangle filter. */
static int try_reading(j_decompress_ptr jpeg, const unsigned char *data, size_t size, uint8_t *samples) {
	if (setjmp(((Errors *)jpeg->err)->escape))
		return -1;
	jpeg_create_decompress(jpeg);
	jpeg_mem_src(jpeg, data, size);
	jpeg_read_header(jpeg, TRUE);
	jpeg_start_decompress(jpeg);
	while (jpeg->output_scanline < jpeg->output_height) {
		JSAMPROW row = samples + (size_t)jpeg->output_scanline * jpeg->output_width * jpeg->output_components;
		jpeg_read_scanlines(jpeg, &row, 1);
	}
	jpeg_finish_decompress(jpeg);
	return 0;
}

int op_jpeg_read(const unsigned char *data, size_t size, uint8_t *samples, char *message) {
	Errors errors;
	struct jpeg_decompress_struct jpeg = {.err = catch_errors(&errors, message)};
	int status = try_reading(&jpeg, data, size, samples);
	jpeg_destroy_decompress(&jpeg);
	return status;
}
