package worker

import (
	"context"
	"maps"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/jobs"
)

// renderAll returns a fault if it concerns everything that has no result yet, and any other error for an outage.
func (a *attempt) renderAll(ctx context.Context) error {
	if _, mastered := a.masterFor(0, a.task.Variants); !mastered {
		if err := a.fetchSource(ctx); err != nil { // before a child is taken, which would only idle
			return err
		}
	}
	session, err := a.pools[a.task.Lane].Acquire(ctx)
	if err != nil {
		return err
	}
	defer session.Release(ctx)

	if a.task.NeedsHeader {
		if err := a.describe(ctx, session); err != nil {
			return err
		}
	}
	pages := map[int][]jobs.Variant{}
	if a.info == nil || a.task.NeedsSummary {
		pages[0] = nil // the source's own dimensions are those of this page
	}
	for _, v := range sharingPixels(a.task.Variants) {
		pages[v.Config.Page] = append(pages[v.Config.Page], v)
	}
	var sourceErr error
	for _, page := range slices.Sorted(maps.Keys(pages)) {
		left, err := a.renderPage(ctx, session, page, pages[page])
		if err != nil && fault.As(err) == nil {
			return err
		}
		for _, v := range left {
			a.results.add(a.failure(ctx, v.Key, fault.As(err)))
		}
		if page == 0 && a.task.NeedsSummary {
			sourceErr = err
		}
	}
	return sourceErr
}

// sharingPixels puts variants that differ in their encoding alone next to each other.
func sharingPixels(variants []jobs.Variant) []jobs.Variant {
	var groups [][]jobs.Variant
	index := map[argumentlist.Config]int{}
	for _, v := range variants {
		at, seen := index[plan.WithoutEncoding(v.Config)]
		if !seen {
			at, groups = len(groups), append(groups, nil)
			index[plan.WithoutEncoding(v.Config)] = at
		}
		groups[at] = append(groups[at], v)
	}
	return slices.Concat(groups...)
}

// masterFor offers a master that exists. A new one is worth its disk only when a viewer asks for regions one by one.
func (a *attempt) masterFor(page int, variants []jobs.Variant) (file string, exists bool) {
	if page != 0 || slices.ContainsFunc(variants, func(v jobs.Variant) bool { return v.Config.KeepMetadata }) {
		return "", false
	}
	file, exists = a.scratch.master(a.task.Source)
	viewing := a.task.Lane == jobs.Interactive && slices.ContainsFunc(variants, func(v jobs.Variant) bool { return v.Config.Region != "" })
	if exists || viewing && a.settings.Worker.MasterCache > 0 {
		return file, exists
	}
	return "", false
}

func (a *attempt) open(ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant) (render.Header, error) {
	master, mastered := a.masterFor(page, variants)
	if !mastered {
		if err := a.fetchSource(ctx); err != nil {
			return render.Header{}, err
		}
	}
	header, err := session.Open(ctx, render.Input{File: a.file, Page: page, Master: master, Overlays: a.overlays, Limits: a.limits})
	if err == nil && page == 0 && a.info == nil {
		size := header.Upright()
		a.learn(jobs.SourceInfo{Width: size.W, Height: size.H, Format: header.Format, Frames: header.Frames, Pages: header.Pages, Alpha: header.Alpha})
	}
	return header, err
}

func (a *attempt) learn(info jobs.SourceInfo) {
	a.info = &info
	a.results.info.Store(a.info)
}

// describe reads the header alone, which names the variants that were waiting for it.
func (a *attempt) describe(ctx context.Context, session *renderpool.Session) error {
	if a.info == nil {
		if _, err := a.open(ctx, session, 0, nil); err != nil {
			return err
		}
	}
	return a.Jobs.Describe(ctx, a.task, *a.info)
}

// renderPage returns an error along with the variants that it left without a result.
func (a *attempt) renderPage(ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant) (left []jobs.Variant, err error) {
	for _, v := range variants {
		err := a.fetchOverlays(ctx, v.Config)
		switch found := fault.As(err); {
		case err == nil:
			left = append(left, v)
		case found != nil:
			a.results.add(a.failure(ctx, v.Key, found))
		default:
			return nil, err
		}
	}
	// A crash costs the variant that caused it; the others get a new child.
	for again := true; again; again = err == nil && len(left) > 0 {
		left, err = a.decodeAndRender(ctx, session, page, left)
	}
	return left, err
}

func (a *attempt) decodeAndRender(ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant) ([]jobs.Variant, error) {
	header, err := a.open(ctx, session, page, variants)
	summarize := page == 0 && a.info != nil && a.info.ThumbHash == ""
	if err != nil || len(variants) == 0 && (!summarize || !a.task.NeedsSummary) {
		return variants, err
	}
	configs := make([]argumentlist.Config, len(variants))
	for i, v := range variants {
		configs[i] = v.Config
	}
	need := min(header.Memory(configs, a.limits.Output), int64(a.settings.Worker.MemoryBudget))
	if err := a.memory.Acquire(ctx, need); err != nil {
		return variants, err
	}
	defer a.memory.Release(need)

	done := stage(ctx, "decode")
	err = session.Decode(ctx, configs)
	done()
	if err != nil {
		return variants, err
	}
	if a.task.Lane == jobs.Interactive && !header.Mastered {
		defer a.scratch.evictMasters()
	}
	if summarize { // first, so that no job ends without it
		if err := a.summarize(ctx, session); err != nil && (len(variants) == 0 || !session.Alive()) {
			return variants, err
		}
	}
	for i, v := range variants {
		if err := a.renderVariant(ctx, session, v.Key, configs[i]); err != nil || !session.Alive() {
			return variants[i+1:], err
		}
	}
	return nil, nil
}

func (a *attempt) summarize(ctx context.Context, session *renderpool.Session) error {
	defer stage(ctx, "summarize")()
	summary, err := session.Summarize(ctx)
	info := *a.info
	info.ThumbHash, info.Color = summary.ThumbHash, summary.Color
	a.learn(info)
	return err
}

// renderVariant returns an error only if the attempt is over.
func (a *attempt) renderVariant(ctx context.Context, session *renderpool.Session, key string, config argumentlist.Config) error {
	_, span := telemetry.Span(ctx, "render")
	output, err := session.Render(ctx, config)
	span.End()
	if found := fault.As(err); found != nil {
		a.results.add(a.failure(ctx, key, found))
		return nil
	}
	if err == nil {
		observe("transform", output.Transform)
		observe("encode", output.Encode)
		telemetry.Renders.WithLabelValues(string(output.Format)).Inc()
		a.results.upload(ctx, key, output)
	}
	return err
}
