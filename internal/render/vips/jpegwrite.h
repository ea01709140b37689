#include <stddef.h>
#include <stdint.h>

typedef struct {
	int width, height, bands;
	int quality, progressive, full_chroma;
} OpJpegSettings;

typedef struct {
	char *data;
	size_t size;
} OpJpegFile;

/* The caller frees the file's data, also after an error. */
int op_write_jpeg(const uint8_t *samples, OpJpegSettings settings, OpJpegFile *file);
