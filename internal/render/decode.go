package render

import (
	"cmp"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// Decode reads the pixels, once, and keeps only the levels that these variants need.
func (s *Source) Decode(configs []argumentlist.Config) (err error) {
	if s.pyramid != nil || s.loader.vector {
		return nil
	}
	if s.input.Master != "" && s.worthAMaster() {
		if built, err := s.buildMaster(); built || err != nil {
			return err
		}
	}
	pyramid, err := s.scope.NewPyramid(s.layoutFor(configs, s.input.Limits.Output))
	if err != nil {
		return err
	}
	return s.fill(pyramid)
}

func (s *Source) fill(pyramid *vips.Pyramid) (err error) {
	if pyramid.YCC {
		err = pyramid.FillFromJPEG(s.file)
	} else {
		var decoder vips.Scope // frees what the decoder holds before any variant is made
		defer decoder.Close()
		prepared, _ := s.toWorkingSpace(s.load(&decoder, loadRequest{page: s.input.Page, frames: pyramid.Frames}))
		err = pyramid.Fill(prepared)
	}
	if err != nil {
		return s.damaged(err)
	}
	s.pyramid = pyramid
	return nil
}

func (h Header) layoutFor(configs []argumentlist.Config, limits plan.Limits) vips.Layout {
	layout := h.Layout
	layout.Frames = 1
	var resizes []vips.Resize
	for _, config := range append(configs[:len(configs):len(configs)], summaryConfig) {
		if config.Trim.Set {
			return h.Layout // A trim looks at every pixel of every frame.
		}
		if config.Position == argumentlist.Face {
			resizes = append(resizes, h.faceSearchResize())
		}
		planned, err := plan.New(config, h.Source, limits)
		if err != nil {
			continue // Render reports it, for this variant alone
		}
		resizes = append(resizes, h.possibleResizes(config, planned)...)
		layout.Frames = max(layout.Frames, planned.Frames)
	}
	return layout.Serving(resizes)
}

// possibleResizes lists what a variant may read, whatever faces will be found.
func (h Header) possibleResizes(config argumentlist.Config, planned plan.Plan) []vips.Resize {
	if config.Position != argumentlist.Face {
		return []vips.Resize{resizeOf(config, planned)}
	}
	if config.FacePad != 0 {
		return []vips.Resize{unscaled(plan.Rect{Size: h.Stored})} // The scale is not known yet.
	}
	return []vips.Resize{resizeOf(config, planned), surveyOf(planned)}
}

// unscaled is the resize that copies a rectangle.
func unscaled(part plan.Rect) vips.Resize {
	return vips.Resize{From: part.Area(), To: part.Size, Kernel: argumentlist.Lanczos3}
}

func resizeOf(config argumentlist.Config, p plan.Plan) vips.Resize {
	from, to := p.Sampling()
	return vips.Resize{
		From:   from,
		To:     to,
		Kernel: cmp.Or(config.Kernel, argumentlist.Lanczos3),
	}
}
