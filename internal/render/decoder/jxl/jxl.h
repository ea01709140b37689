#include <jxl/decode.h>

JxlDecoder *op_jxl_open(const uint8_t *file, size_t size, int events);
JxlDecoderStatus op_jxl_choose_color(JxlDecoder *decoder);

/* These describe the samples that come out, which may differ from those that went into the encoder. */
JxlDecoderStatus op_jxl_encoding(const JxlDecoder *decoder, JxlColorEncoding *encoding);
JxlDecoderStatus op_jxl_profile_size(const JxlDecoder *decoder, size_t *size);
JxlDecoderStatus op_jxl_profile(const JxlDecoder *decoder, uint8_t *profile, size_t size);
