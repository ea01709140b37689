/* Keeps the planes of the reference, and streams other pictures past them. */
#include "internal.h"
#include "ssimulacra2.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The reference as it looks over one background. */
typedef struct {
	const Layout *layout;
	float background;
	float *planes[MAX_SCALES][CHANNELS];
} View;

struct S2Reference {
	int width, height;
	Layout layout;
	int view_count;
	View views[2];
};

typedef struct {
	const View *view;
	Comparison *comparisons[MAX_SCALES][CHANNELS];
} Scoring;

static float *uncleared_rows(int width, int count) {
	return aligned_alloc(BLOCK * sizeof(float), (size_t)whole_blocks(width) * count * sizeof(float));
}

float *s2_rows_new(int width, int count) {
	float *rows = uncleared_rows(width, count);
	if (rows)
		memset(rows, 0, (size_t)whole_blocks(width) * count * sizeof(float));
	return rows;
}

static Layout plan_layout(int width, int height) {
	Layout layout = {.scales = 1};
	layout.width[0] = width < MIN_SIDE ? MIN_SIDE : width;
	layout.height[0] = height < MIN_SIDE ? MIN_SIDE : height;
	for (int scale = 1; scale < MAX_SCALES; scale++) {
		if (layout.width[scale - 1] < MIN_SIDE || layout.height[scale - 1] < MIN_SIDE)
			break;
		layout.width[scale] = (layout.width[scale - 1] + 1) / 2;
		layout.height[scale] = (layout.height[scale - 1] + 1) / 2;
		layout.scales++;
	}
	for (int scale = 0; scale < layout.scales; scale++) {
		for (int channel = 0; channel < CHANNELS; channel++)
			layout.wanted[scale][channel] = s2_plane_matters(layout.scales, scale, channel);
	}
	return layout;
}

static float *row_of(const View *view, int scale, int channel, int y) {
	return view->planes[scale][channel] + (size_t)y * whole_blocks(view->layout->width[scale]);
}

static void keep_row(void *context, int scale, int channel, int y, const float *row) {
	const View *view = context;
	memcpy(row_of(view, scale, channel, y), row, view->layout->width[scale] * sizeof *row);
}

static bool fill_view(View *view, Picture picture) {
	const Layout *layout = view->layout;
	for (int scale = 0; scale < layout->scales; scale++) {
		for (int channel = 0; channel < CHANNELS; channel++) {
			if (!layout->wanted[scale][channel])
				continue;
			view->planes[scale][channel] = uncleared_rows(layout->width[scale], layout->height[scale]);
			if (!view->planes[scale][channel])
				return false;
		}
	}
	return s2_stream_planes(picture, view->background, layout, keep_row, view);
}

S2Reference *s2_reference_new(const uint8_t *samples, int width, int height, int bands) {
	S2Reference *reference = calloc(1, sizeof *reference);
	if (!reference)
		return NULL;
	reference->width = width;
	reference->height = height;
	reference->layout = plan_layout(width, height);

	/* As in the reference tool, a picture with alpha gets the worse of its scores over a dark and a light background.
	 * If only the other picture has alpha, that one is seen over mid grey. */
	if (bands % 2 == 0) {
		reference->view_count = 2;
		reference->views[0].background = 0.1f;
		reference->views[1].background = 0.9f;
	} else {
		reference->view_count = 1;
		reference->views[0].background = 0.5f;
	}

	Picture picture = {.samples = samples, .width = width, .height = height, .bands = bands};
	for (int i = 0; i < reference->view_count; i++) {
		reference->views[i].layout = &reference->layout;
		if (!fill_view(&reference->views[i], picture)) {
			s2_reference_free(reference);
			return NULL;
		}
	}
	return reference;
}

void s2_reference_free(S2Reference *reference) {
	if (!reference)
		return;
	for (int i = 0; i < reference->view_count; i++) {
		for (int scale = 0; scale < MAX_SCALES; scale++) {
			for (int channel = 0; channel < CHANNELS; channel++)
				free(reference->views[i].planes[scale][channel]);
		}
	}
	free(reference);
}

static bool start_scoring(Scoring *scoring) {
	const Layout *layout = scoring->view->layout;
	for (int scale = 0; scale < layout->scales; scale++) {
		for (int channel = 0; channel < CHANNELS; channel++) {
			if (!layout->wanted[scale][channel])
				continue;
			scoring->comparisons[scale][channel] = s2_comparison_new(layout->width[scale], layout->height[scale]);
			if (!scoring->comparisons[scale][channel])
				return false;
		}
	}
	return true;
}

static void compare_row(void *context, int scale, int channel, int y, const float *row) {
	const Scoring *scoring = context;
	s2_comparison_add_row(scoring->comparisons[scale][channel], row_of(scoring->view, scale, channel, y), row);

	/* The planes outgrow the cache, and the processor does not foresee rows that are read so far apart in time. */
	const float *next = row_of(scoring->view, scale, channel, y + 1);
	for (int x = 0; x < scoring->view->layout->width[scale]; x += BLOCK)
		__builtin_prefetch(next + x, 0, 2);
}

static double finish_scoring(const Scoring *scoring) {
	const Layout *layout = scoring->view->layout;
	double error = 0;
	for (int scale = 0; scale < layout->scales; scale++) {
		for (int channel = 0; channel < CHANNELS; channel++) {
			if (!layout->wanted[scale][channel])
				continue;
			Norms norms = s2_comparison_finish(scoring->comparisons[scale][channel]);
			error += s2_weighted_error(layout->scales, scale, channel, norms);
		}
	}
	return s2_score_of_error(error);
}

static bool score_view(const View *view, Picture picture, double *score) {
	Scoring scoring = {.view = view};
	bool streamed = start_scoring(&scoring) && s2_stream_planes(picture, view->background, view->layout, compare_row, &scoring);
	if (streamed)
		*score = finish_scoring(&scoring);
	for (int scale = 0; scale < MAX_SCALES; scale++) {
		for (int channel = 0; channel < CHANNELS; channel++)
			s2_comparison_free(scoring.comparisons[scale][channel]);
	}
	return streamed;
}

bool s2_score(const S2Reference *reference, const uint8_t *samples, int bands, double *score) {
	Picture picture = {.samples = samples, .width = reference->width, .height = reference->height, .bands = bands};
	*score = INFINITY;
	for (int i = 0; i < reference->view_count; i++) {
		double view_score;
		if (!score_view(&reference->views[i], picture, &view_score))
			return false;
		*score = fmin(*score, view_score);
	}
	return true;
}
