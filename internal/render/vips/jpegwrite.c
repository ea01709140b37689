/* Writes finished pixels as a JPEG with no metadata, with the settings and the bytes of libvips's jpegsave. */
#include "jpegwrite.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include <vips/vips.h>

/* libvips has a macro named error_exit, which must rename the field of libjpeg everywhere or nowhere. */
#include <jpeglib.h>

typedef struct {
	struct jpeg_error_mgr errors;
	jmp_buf escape;
	struct jpeg_compress_struct jpeg;
} Encoder;

static void give_up(j_common_ptr jpeg) {
	char message[JMSG_LENGTH_MAX];
	jpeg->err->format_message(jpeg, message);
	vips_error("jpeg", "%s", message);
	longjmp(((Encoder *)jpeg->err)->escape, 1);
}

static void configure(struct jpeg_compress_struct *jpeg, const OpJpegSettings *settings) {
	jpeg->image_width = settings->width;
	jpeg->image_height = settings->height;
	jpeg->input_components = settings->bands;
	jpeg->in_color_space = settings->bands == 1 ? JCS_GRAYSCALE : JCS_RGB;
	jpeg_set_defaults(jpeg);
	jpeg_set_quality(jpeg, settings->quality, TRUE);
	jpeg->optimize_coding = TRUE;
	jpeg->write_JFIF_header = FALSE;
	if (settings->full_chroma)
		jpeg->comp_info[0].h_samp_factor = jpeg->comp_info[0].v_samp_factor = 1;
	if (settings->progressive)
		jpeg_simple_progression(jpeg);
}

static void write_rows(struct jpeg_compress_struct *jpeg, const uint8_t *samples) {
	enum { ROWS_AT_ONCE = 16 };
	const size_t stride = (size_t)jpeg->image_width * jpeg->input_components;
	while (jpeg->next_scanline < jpeg->image_height) {
		JSAMPROW rows[ROWS_AT_ONCE];
		int count = VIPS_MIN(ROWS_AT_ONCE, jpeg->image_height - jpeg->next_scanline);
		for (int i = 0; i < count; i++)
			rows[i] = (JSAMPROW)samples + (jpeg->next_scanline + i) * stride;
		jpeg_write_scanlines(jpeg, rows, count);
	}
}

/* The file goes to a stream in memory. Unlike libjpeg's own buffer, that can be freed after an error too. */
int op_write_jpeg(const uint8_t *samples, OpJpegSettings settings, OpJpegFile *file) {
	FILE *stream = open_memstream(&file->data, &file->size);
	if (!stream) {
		vips_error("jpeg", "%s", "out of memory");
		return -1;
	}
	Encoder encoder = {0};
	volatile int status = -1;
	encoder.jpeg.err = jpeg_std_error(&encoder.errors);
	encoder.errors.error_exit = give_up;
	if (!setjmp(encoder.escape)) {
		jpeg_create_compress(&encoder.jpeg);
		jpeg_stdio_dest(&encoder.jpeg, stream);
		configure(&encoder.jpeg, &settings);
		jpeg_start_compress(&encoder.jpeg, TRUE);
		write_rows(&encoder.jpeg, samples);
		jpeg_finish_compress(&encoder.jpeg);
		status = 0;
	}
	jpeg_destroy_compress(&encoder.jpeg);
	fclose(stream);
	return status;
}
