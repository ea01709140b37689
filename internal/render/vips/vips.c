#include "vips.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

static void drop_message(const gchar *domain, GLogLevelFlags level, const gchar *message, gpointer data) {}

void op_tune_process(void) {
	/* The cache would keep whole images alive, and operations never repeat here. */
	vips_cache_set_max(0);
	/* Harmless decoder warnings would flood the log; real failures come back as errors. */
	g_log_set_handler("VIPS", G_LOG_LEVEL_WARNING | G_LOG_LEVEL_INFO, drop_message, NULL);
#ifdef __GLIBC__
	/* Reuse picture-sized blocks rather than fault in fresh pages for every variant. */
	mallopt(M_MMAP_THRESHOLD, 32 << 20);
	mallopt(M_TRIM_THRESHOLD, 1 << 30);
	mallopt(M_TOP_PAD, 16 << 20); /* the heap gets huge pages only when it grows in large steps */
#endif
}

void op_release_memory(void) {
#ifdef __GLIBC__
	malloc_trim(0);
#endif
}

int op_set_text(VipsOperation *operation, const char *name, const char *value) {
	return vips_object_set_argument_from_string(VIPS_OBJECT(operation), name, value);
}

void op_set_image(VipsOperation *operation, const char *name, VipsImage *image) {
	g_object_set(operation, name, image, NULL);
}

void op_set_blob(VipsOperation *operation, const char *name, const void *data, size_t size) {
	VipsBlob *blob = vips_blob_copy(data, size);
	g_object_set(operation, name, blob, NULL);
	vips_area_unref(VIPS_AREA(blob));
}

int op_build(VipsOperation *operation) { return vips_object_build(VIPS_OBJECT(operation)); }

VipsImage *op_get_image(VipsOperation *operation, const char *name) {
	VipsImage *image = NULL;
	g_object_get(operation, name, &image, NULL);
	return image;
}

VipsArea *op_get_blob(VipsOperation *operation, const char *name) {
	VipsArea *blob = NULL;
	g_object_get(operation, name, &blob, NULL);
	return blob;
}

double op_get_number(VipsOperation *operation, const char *name) {
	GValue value = G_VALUE_INIT;
	g_value_init(&value, G_TYPE_DOUBLE);
	g_object_get_property(G_OBJECT(operation), name, &value);
	return g_value_get_double(&value);
}

void op_release(VipsOperation *operation) {
	vips_object_unref_outputs(VIPS_OBJECT(operation));
	g_object_unref(operation);
}

int op_write_pixels(VipsImage *image, void *pixels, size_t size) {
	VipsImage *target = vips_image_new_from_memory(pixels, size, image->Xsize, image->Ysize, image->Bands, VIPS_FORMAT_UCHAR);
	if (!target)
		return -1;
	int status = vips_image_write(image, target);
	g_object_unref(target);
	return status;
}

void op_copy_field(VipsImage *from, VipsImage *to, const char *name) {
	GValue value = G_VALUE_INIT;
	if (vips_image_get(from, name, &value) == 0) {
		vips_image_set(to, name, &value);
		g_value_unset(&value);
	}
}

VipsImage *op_join(VipsImage *first, VipsImage *second) {
	VipsImage *joined;
	return vips_bandjoin2(first, second, &joined, NULL) ? NULL : joined;
}
