#include <stddef.h>
#include <stdint.h>

size_t median_scratch_size(int width, int window_width);
void median_filter(const uint8_t *in, uint8_t *out, void *scratch, int width, int height, int bands, int window_width, int window_height);
