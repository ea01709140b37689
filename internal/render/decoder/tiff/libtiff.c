#include "libtiff.h"

#include <stdio.h>

/* Returning 1 keeps a message from the handlers of the whole process, which are libvips's. */
static int keep_error(TIFF *tiff, void *reader, const char *module, const char *format, va_list arguments) {
	OpTiff *kept = reader;
	vsnprintf(kept->error, sizeof kept->error, format, arguments);
	return 1;
}

static int drop_warning(TIFF *tiff, void *reader, const char *module, const char *format, va_list arguments) { return 1; }

OpTiff *op_tiff_open(const char *path, uint64_t directory_offset) {
	OpTiff *reader = calloc(1, sizeof *reader);
	TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
	if (!reader || !options) {
		free(reader);
		TIFFOpenOptionsFree(options);
		return NULL;
	}
	TIFFOpenOptionsSetErrorHandlerExtR(options, keep_error, reader);
	TIFFOpenOptionsSetWarningHandlerExtR(options, drop_warning, NULL);
	/* "c" leaves the strips as the file has them, and "h" reads no directory yet. */
	reader->tiff = TIFFOpenExt(path, "rch", options);
	TIFFOpenOptionsFree(options);
	if (reader->tiff && !TIFFSetSubDirectory(reader->tiff, directory_offset)) {
		TIFFClose(reader->tiff);
		reader->tiff = NULL;
	}
	return reader;
}

void op_tiff_close(OpTiff *reader) {
	if (reader->tiff)
		TIFFClose(reader->tiff);
	free(reader);
}

tmsize_t op_tiff_read_block(OpTiff *reader, uint32_t index, void *buffer, tmsize_t size) {
	reader->error[0] = 0;
	if (TIFFIsTiled(reader->tiff))
		return TIFFReadEncodedTile(reader->tiff, index, buffer, size);
	return TIFFReadEncodedStrip(reader->tiff, index, buffer, size);
}

int op_tiff_read_converted(OpTiff *reader, uint32_t width, uint32_t height, uint32_t *pixels) {
	const int stop_on_error = 1;
	uint16_t orientation = ORIENTATION_TOPLEFT;
	reader->error[0] = 0;
	/* Asking for the file's own orientation turns nothing. */
	TIFFGetField(reader->tiff, TIFFTAG_ORIENTATION, &orientation);
	return TIFFReadRGBAImageOriented(reader->tiff, width, height, pixels, orientation, stop_on_error);
}
