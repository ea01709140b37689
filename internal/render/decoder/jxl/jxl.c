#include "jxl.h"

#include <jxl/version.h>

/* Before 0.9, the questions about colour take a pixel format that they do not use. */
#if JPEGXL_NUMERIC_VERSION < JPEGXL_COMPUTE_NUMERIC_VERSION(0, 9, 0)
#define ASKING(decoder) decoder, NULL
#else
#define ASKING(decoder) decoder
#endif

JxlDecoder *op_jxl_open(const uint8_t *file, size_t size, int events) {
	JxlDecoder *decoder = JxlDecoderCreate(NULL);
	if (!decoder)
		return NULL;
	/* The plan applies the orientation, after the picture has been shrunk. */
	if (JxlDecoderSubscribeEvents(decoder, events) != JXL_DEC_SUCCESS ||
	    JxlDecoderSetKeepOrientation(decoder, JXL_TRUE) != JXL_DEC_SUCCESS ||
	    JxlDecoderSetUnpremultiplyAlpha(decoder, JXL_TRUE) != JXL_DEC_SUCCESS ||
	    JxlDecoderSetInput(decoder, file, size) != JXL_DEC_SUCCESS) {
		JxlDecoderDestroy(decoder);
		return NULL;
	}
	return decoder;
}

/* A lossy picture whose original had an ICC profile would come out in linear light. sRGB saves a conversion. */
JxlDecoderStatus op_jxl_choose_color(JxlDecoder *decoder) {
	JxlBasicInfo info;
	JxlColorEncoding original;
	if (JxlDecoderGetBasicInfo(decoder, &info) != JXL_DEC_SUCCESS)
		return JXL_DEC_ERROR;
	if (info.uses_original_profile ||
	    JxlDecoderGetColorAsEncodedProfile(ASKING(decoder), JXL_COLOR_PROFILE_TARGET_ORIGINAL, &original) == JXL_DEC_SUCCESS)
		return JXL_DEC_SUCCESS;
	JxlColorEncoding srgb = {
		.color_space = info.num_color_channels == 1 ? JXL_COLOR_SPACE_GRAY : JXL_COLOR_SPACE_RGB,
		.white_point = JXL_WHITE_POINT_D65,
		.primaries = JXL_PRIMARIES_SRGB,
		.transfer_function = JXL_TRANSFER_FUNCTION_SRGB,
		.rendering_intent = JXL_RENDERING_INTENT_PERCEPTUAL,
	};
	return JxlDecoderSetPreferredColorProfile(decoder, &srgb);
}

JxlDecoderStatus op_jxl_encoding(const JxlDecoder *decoder, JxlColorEncoding *encoding) {
	return JxlDecoderGetColorAsEncodedProfile(ASKING(decoder), JXL_COLOR_PROFILE_TARGET_DATA, encoding);
}

JxlDecoderStatus op_jxl_profile_size(const JxlDecoder *decoder, size_t *size) {
	return JxlDecoderGetICCProfileSize(ASKING(decoder), JXL_COLOR_PROFILE_TARGET_DATA, size);
}

JxlDecoderStatus op_jxl_profile(const JxlDecoder *decoder, uint8_t *profile, size_t size) {
	return JxlDecoderGetColorAsICCProfile(ASKING(decoder), JXL_COLOR_PROFILE_TARGET_DATA, profile, size);
}
