#include <stdint.h>
#include <vips/vips.h>

#define OP_SHAPER_TABLE (255 * 16 + 1)
/* sRGB is steepest at black, where one step of this many is a fifth of a level. */
#define OP_SHAPER_LIGHTS 16384

/* The fields are those of icc.Shaper. */
typedef struct {
	float curves[3][OP_SHAPER_TABLE];
	float matrix[3][3];
	float contrast;
	float peak;
	float gains[OP_SHAPER_TABLE];
	uint8_t srgb[OP_SHAPER_LIGHTS + 1];
} OpShaper;

/* Returns a lazy 8-bit sRGB or grey image. The input and the shaper must outlive it. */
VipsImage *op_shape(VipsImage *in, OpShaper *shaper);
