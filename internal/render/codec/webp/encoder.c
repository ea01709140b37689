#include "encoder.h"

#include <stdlib.h>

static int import(WebPPicture *picture, const uint8_t *samples, int bands) {
	int stride = picture->width * bands;
	if (bands == 4)
		return WebPPictureImportRGBA(picture, samples, stride);
	return WebPPictureImportRGB(picture, samples, stride);
}

WebPPicture *op_webp_picture_new(const uint8_t *samples, int width, int height, int bands) {
	WebPPicture *picture = malloc(sizeof *picture);
	if (!picture || !WebPPictureInit(picture)) {
		free(picture);
		return NULL;
	}
	picture->use_argb = 1;
	picture->width = width;
	picture->height = height;
	/* The sharp conversion corrects luma for what halving the chroma does to it. It is slow, and so is done only once. */
	if (!import(picture, samples, bands) || !WebPPictureSharpARGBToYUVA(picture)) {
		op_webp_picture_free(picture);
		return NULL;
	}
	return picture;
}

void op_webp_picture_free(WebPPicture *picture) {
	WebPPictureFree(picture);
	free(picture);
}

WebPEncodingError op_webp_encode(const WebPPicture *picture, int quality, int method, WebPMemoryWriter *file) {
	WebPMemoryWriterInit(file);
	WebPConfig config;
	if (!WebPConfigInit(&config))
		return VP8_ENC_ERROR_INVALID_CONFIGURATION;
	config.quality = quality;
	config.method = method;
	config.sns_strength = 60;
	config.filter_strength = 60;
	config.filter_sharpness = 7;

	/* libwebp rewrites the colours under transparent pixels, which must not carry over to the next trial. */
	WebPPicture copy;
	if (!WebPPictureCopy(picture, &copy))
		return VP8_ENC_ERROR_OUT_OF_MEMORY;
	copy.writer = WebPMemoryWrite;
	copy.custom_ptr = file;
	WebPEncodingError error = WebPEncode(&config, &copy) ? VP8_ENC_OK : copy.error_code;
	WebPPictureFree(&copy);
	return error;
}
