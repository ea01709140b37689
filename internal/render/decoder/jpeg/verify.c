#include "verify.h"

#include <setjmp.h>

#include <jerror.h>

typedef struct {
	struct jpeg_error_mgr errors;
	jmp_buf escape;
	char *message;
	struct jpeg_decompress_struct jpeg;
} Verifier;

static void give_up(j_common_ptr jpeg) {
	Verifier *verifier = (Verifier *)jpeg->err;
	jpeg->err->format_message(jpeg, verifier->message);
	longjmp(verifier->escape, 1);
}

/* Stray bytes between markers lose no pixels. */
static void on_warning(j_common_ptr jpeg, int level) {
	int code = jpeg->err->msg_code;
	if (level < 0 && (code == JWRN_JPEG_EOF || code == JWRN_HIT_MARKER || code == JWRN_HUFF_BAD_CODE || code == JWRN_MUST_RESYNC))
		give_up(jpeg);
}

static void read_rows(struct jpeg_decompress_struct *jpeg) {
	jpeg->scale_num = 1;
	jpeg->scale_denom = 8;
	jpeg_start_decompress(jpeg);
	JSAMPARRAY row = jpeg->mem->alloc_sarray((j_common_ptr)jpeg, JPOOL_IMAGE, jpeg->output_width * jpeg->output_components, 1);
	while (jpeg->output_scanline < jpeg->output_height)
		jpeg_read_scanlines(jpeg, row, 1);
}

int op_verify_jpeg(const unsigned char *file, size_t size, char *message) {
	Verifier verifier = {.message = message};
	volatile int status = -1;
	verifier.jpeg.err = jpeg_std_error(&verifier.errors);
	verifier.errors.error_exit = give_up;
	verifier.errors.emit_message = on_warning;
	if (!setjmp(verifier.escape)) {
		jpeg_create_decompress(&verifier.jpeg);
		jpeg_mem_src(&verifier.jpeg, file, size);
		jpeg_read_header(&verifier.jpeg, TRUE);
		read_rows(&verifier.jpeg);
		status = 0;
	}
	jpeg_destroy_decompress(&verifier.jpeg);
	return status;
}
