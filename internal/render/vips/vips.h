#include <stdlib.h>
#include <vips/vips.h>

void op_tune_process(void);
void op_release_memory(void);
int op_set_text(VipsOperation *operation, const char *name, const char *value);
void op_set_image(VipsOperation *operation, const char *name, VipsImage *image);
void op_set_blob(VipsOperation *operation, const char *name, const void *data, size_t size);
int op_build(VipsOperation *operation);
VipsImage *op_get_image(VipsOperation *operation, const char *name);
VipsArea *op_get_blob(VipsOperation *operation, const char *name);
double op_get_number(VipsOperation *operation, const char *name);
void op_release(VipsOperation *operation);
int op_write_pixels(VipsImage *image, void *pixels, size_t size);
void op_copy_field(VipsImage *from, VipsImage *to, const char *name);
VipsImage *op_join(VipsImage *first, VipsImage *second);
