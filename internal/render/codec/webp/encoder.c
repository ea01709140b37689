#include "encoder.h"

#include <stdlib.h>

static int import(WebPPicture *picture, const uint8_t *samples, int bands) {
	int stride = picture->width * bands;
	if (bands == 4)
		return WebPPictureImportRGBA(picture, samples, stride);
	return WebPPictureImportRGB(picture, samples, stride);
}

static int convert(WebPPicture *picture, bool sharp) {
	if (sharp)
		return WebPPictureSharpARGBToYUVA(picture);
	return WebPPictureARGBToYUVA(picture, WEBP_YUV420);
}

WebPPicture *op_webp_picture_new(const uint8_t *samples, int width, int height, int bands, bool sharp) {
	WebPPicture *picture = malloc(sizeof *picture);
	if (!picture || !WebPPictureInit(picture)) {
		free(picture);
		return NULL;
	}
	picture->use_argb = 1;
	picture->width = width;
	picture->height = height;
	if (!import(picture, samples, bands) || !convert(picture, sharp)) {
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
	/* These gave the fewest bytes at equal score on photos. The sharpest filter matters most: the default one smooths texture away. */
	config.sns_strength = 60;
	config.filter_strength = 90;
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
