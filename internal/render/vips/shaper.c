#include "shaper.h"

#include <math.h>

static inline float look_up(const float *table, float share) {
	float position = share * (OP_SHAPER_TABLE - 1);
	int below = VIPS_MIN((int)position, OP_SHAPER_TABLE - 2);
	return table[below] + (table[below + 1] - table[below]) * (position - below);
}

/* This also turns the NaN of a senseless profile into black. */
static inline float not_negative(float light) { return light > 0 ? light : 0; }

/* All three bands get the same gain, which keeps hue and saturation. */
static inline float tone_gain(const OpShaper *shaper, const float light[3]) {
	float gain = 1;
	if (shaper->contrast != 0) {
		float luminance = 0.2126f * light[0] + 0.7152f * light[1] + 0.0722f * light[2];
		gain = shaper->peak * powf(not_negative(luminance), shaper->contrast);
	}
	float brightest = gain * not_negative(VIPS_MAX(light[0], VIPS_MAX(light[1], light[2])));
	if (brightest < shaper->peak)
		return gain * look_up(shaper->gains, sqrtf(brightest / shaper->peak));
	return gain / brightest;
}

static void shape_row(const OpShaper *shaper, const void *from, uint8_t *to, int width, int bands, gboolean deep) {
	for (int x = 0; x < width; x++) {
		float own[3], light[3];
		for (int band = 0; band < 3; band++) {
			int at = bands == 1 ? x : 3 * x + band;
			float share = deep ? ((const uint16_t *)from)[at] * (1.0f / 65535) : ((const uint8_t *)from)[at] * (1.0f / 255);
			own[band] = look_up(shaper->curves[band], share);
		}
		for (int band = 0; band < 3; band++)
			light[band] = shaper->matrix[band][0] * own[0] + shaper->matrix[band][1] * own[1] + shaper->matrix[band][2] * own[2];
		float gain = shaper->peak == 0 ? 1 : tone_gain(shaper, light);
		for (int band = 0; band < bands; band++) {
			float shown = VIPS_MIN(not_negative(gain * light[band]), 1.0f);
			*to++ = shaper->srgb[(int)(shown * OP_SHAPER_LIGHTS + 0.5f)];
		}
	}
}

static int shape_region(VipsRegion *out, void *sequence, void *image, void *shaper, gboolean *stop) {
	VipsRegion *in = sequence;
	const VipsRect *area = &out->valid;
	if (vips_region_prepare(in, area))
		return -1;
	for (int y = area->top; y < VIPS_RECT_BOTTOM(area); y++)
		shape_row(shaper, VIPS_REGION_ADDR(in, area->left, y), VIPS_REGION_ADDR(out, area->left, y), area->width, in->im->Bands,
				  in->im->BandFmt == VIPS_FORMAT_USHORT);
	return 0;
}

VipsImage *op_shape(VipsImage *in, OpShaper *shaper) {
	for (int i = 0; i <= OP_SHAPER_LIGHTS; i++) {
		float light = (float)i / OP_SHAPER_LIGHTS;
		float encoded = light <= 0.0031308f ? 12.92f * light : 1.055f * powf(light, 1 / 2.4f) - 0.055f;
		shaper->srgb[i] = (uint8_t)(255 * encoded + 0.5f);
	}
	VipsImage *out = vips_image_new();
	if (vips_image_pio_input(in) || vips_image_pipelinev(out, VIPS_DEMAND_STYLE_THINSTRIP, in, NULL)) {
		g_object_unref(out);
		return NULL;
	}
	out->BandFmt = VIPS_FORMAT_UCHAR;
	out->Type = in->Bands == 1 ? VIPS_INTERPRETATION_B_W : VIPS_INTERPRETATION_sRGB;
	if (vips_image_generate(out, vips_start_one, shape_region, vips_stop_one, in, shaper)) {
		g_object_unref(out);
		return NULL;
	}
	return out;
}
