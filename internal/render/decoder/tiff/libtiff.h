#include <stdlib.h>
#include <tiffio.h>

typedef struct {
	TIFF *tiff; /* NULL if the directory could not be opened */
	char error[256];
} OpTiff;

OpTiff *op_tiff_open(const char *path, uint64_t directory_offset);
void op_tiff_close(OpTiff *reader);
tmsize_t op_tiff_read_block(OpTiff *reader, uint32_t index, void *buffer, tmsize_t size);
int op_tiff_read_converted(OpTiff *reader, uint32_t width, uint32_t height, uint32_t *pixels);
