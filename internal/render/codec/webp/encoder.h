/* Lossy WebP through libwebp's own interface, which offers settings that libvips hides. */
#ifndef OFFPRINT_CODEC_WEBP_ENCODER_H
#define OFFPRINT_CODEC_WEBP_ENCODER_H

#include <stdbool.h>
#include <stdint.h>

#include <webp/encode.h>

/* Converts 3 or 4 bands to the planes that WebP codes. Returns NULL when memory runs out. */
WebPPicture *op_webp_picture_new(const uint8_t *samples, int width, int height, int bands, bool sharp);
void op_webp_picture_free(WebPPicture *picture);

/* The caller clears the file with WebPMemoryWriterClear, after a failure too. */
WebPEncodingError op_webp_encode(const WebPPicture *picture, int quality, int method, WebPMemoryWriter *file);

#endif
