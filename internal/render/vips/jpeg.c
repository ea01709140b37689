/* Decodes a JPEG straight into its Y, Cb and Cr planes. That skips the upsampling
 * and colour conversion of the full-size picture, and so costs about as much as
 * libjpeg's shrink-on-load, while one decode serves every size. */
#include "pyramid.h"

#include <setjmp.h>
#include <stdio.h>

#include <jpeglib.h>

#include <jerror.h>

typedef struct {
	struct jpeg_error_mgr errors;
	jmp_buf escape;
	int ran_out;
	struct jpeg_decompress_struct jpeg;
} Decoder;

static void give_up(j_common_ptr jpeg) {
	Decoder *decoder = (Decoder *)jpeg->err;
	char message[JMSG_LENGTH_MAX];
	jpeg->err->format_message(jpeg, message);
	vips_error("jpeg", "%s", decoder->ran_out ? "the file is truncated" : message);
	longjmp(decoder->escape, 1);
}

/* Only warnings that mean lost pixels are fatal; stray bytes between markers are not. */
static void on_warning(j_common_ptr jpeg, int level) {
	if (level >= 0)
		return; /* a trace message, not a warning */
	switch (jpeg->err->msg_code) {
	case JWRN_JPEG_EOF:
		((Decoder *)jpeg->err)->ran_out = 1;
		break;
	case JWRN_HIT_MARKER:
	case JWRN_HUFF_BAD_CODE:
	case JWRN_MUST_RESYNC:
		give_up(jpeg);
	}
}

static void prepare(Decoder *decoder) {
	decoder->jpeg.err = jpeg_std_error(&decoder->errors);
	decoder->errors.error_exit = give_up;
	decoder->errors.emit_message = on_warning;
}

static void read_header(Decoder *decoder, const void *data, size_t size) {
	jpeg_create_decompress(&decoder->jpeg);
	jpeg_mem_src(&decoder->jpeg, data, size);
	jpeg_read_header(&decoder->jpeg, TRUE);
}

static int is_planar(const struct jpeg_decompress_struct *jpeg, OpJpegLayout *layout) {
	if (jpeg->jpeg_color_space != JCS_YCbCr && jpeg->jpeg_color_space != JCS_GRAYSCALE)
		return 0;
	for (int c = 0; c < jpeg->num_components; c++) {
		const jpeg_component_info *component = &jpeg->comp_info[c];
		if (jpeg->max_h_samp_factor % component->h_samp_factor || jpeg->max_v_samp_factor % component->v_samp_factor)
			return 0;
		layout->sub_x[c] = jpeg->max_h_samp_factor / component->h_samp_factor;
		layout->sub_y[c] = jpeg->max_v_samp_factor / component->v_samp_factor;
	}
	layout->channels = jpeg->num_components;
	return 1;
}

/* Returns 1 if op_fill_from_jpeg can read the file, and 0 if libvips has to. */
int op_jpeg_layout(const void *data, size_t size, OpJpegLayout *layout) {
	Decoder decoder = {0};
	volatile int planar = 0;
	prepare(&decoder);
	if (!setjmp(decoder.escape)) {
		read_header(&decoder, data, size);
		planar = is_planar(&decoder.jpeg, layout);
	}
	jpeg_destroy_decompress(&decoder.jpeg);
	return planar;
}

/* A file that lacks only its end marker is whole; one cut between two scans is not. */
static int lacks_scans(struct jpeg_decompress_struct *jpeg) {
	for (int c = 0; c < jpeg->num_components; c++) {
		if (!jpeg->comp_info[c].quant_table)
			return 1;
		for (int k = 0; jpeg->progressive_mode && k < DCTSIZE2; k++)
			if (jpeg->coef_bits[c][k] != 0)
				return 1;
	}
	return 0;
}

static void read_planes(struct jpeg_decompress_struct *jpeg, OpPyramid *pyramid) {
	JSAMPROW rows[3][OP_JPEG_ROWS];
	JSAMPARRAY planes[3] = {rows[0], rows[1], rows[2]};
	for (int band = 0; jpeg->output_scanline < jpeg->output_height; band++) {
		for (int c = 0; c < pyramid->channels; c++) {
			int count = jpeg->comp_info[c].v_samp_factor * DCTSIZE;
			for (int i = 0; i < count; i++)
				rows[c][i] = op_row(&pyramid->channel[c].level[0], band * count + i);
		}
		jpeg_read_raw_data(jpeg, planes, jpeg->max_v_samp_factor * DCTSIZE);
		for (int c = 0; c < pyramid->channels; c++) {
			int count = jpeg->comp_info[c].v_samp_factor * DCTSIZE;
			for (int y = band * count; y < VIPS_MIN((band + 1) * count, pyramid->channel[c].level[0].height); y++)
				op_row_done(&pyramid->channel[c], 0, y, 0);
		}
	}
}

int op_fill_from_jpeg(OpPyramid *pyramid, const void *data, size_t size) {
	Decoder decoder = {0};
	volatile int status = -1;
	prepare(&decoder);
	if (!setjmp(decoder.escape)) {
		read_header(&decoder, data, size);
		decoder.jpeg.raw_data_out = TRUE;
		jpeg_start_decompress(&decoder.jpeg);
		if (decoder.ran_out && lacks_scans(&decoder.jpeg))
			give_up((j_common_ptr)&decoder.jpeg);
		read_planes(&decoder.jpeg, pyramid);
		status = 0;
	}
	jpeg_destroy_decompress(&decoder.jpeg);
	return status;
}
