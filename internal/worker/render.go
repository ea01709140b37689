package worker

import (
	"context"
	"errors"
	"fmt"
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

// errDecodeAgain says that the variants which are left need a decode of their own: the child process has ended over one
// that has its result, or there was no memory to serve them all from one decode.
var errDecodeAgain = errors.New("the page has to be decoded again")

// renderAll renders every variant of the task. A variant's own fault becomes its result.
// A fault that is returned concerns all that has no result yet. Any other error is an interruption.
func (a *attempt) renderAll(ctx context.Context) error {
	// The source is fetched before a child is taken, since the child would only idle meanwhile.
	if _, hasMaster := a.masterFor(0, a.task.Variants); !hasMaster {
		if err := a.fetchSource(ctx); err != nil {
			return err
		}
	}
	session, err := a.pool.Acquire(ctx)
	if err != nil {
		return fmt.Errorf("take a render process: %w", err)
	}
	defer session.Release(ctx)
	a.startTurn()

	if a.task.NeedsHeader {
		if err := a.describe(ctx, session); err != nil {
			return err
		}
	}

	var summaryFault error
	pages := a.variantsByPage()
	for _, page := range slices.Sorted(maps.Keys(pages)) {
		left, err := a.renderPage(ctx, session, page, pages[page])
		if err == nil {
			continue
		}
		pageFault := fault.As(err)
		if pageFault == nil {
			return err
		}
		for _, variant := range left {
			a.failVariant(ctx, variant.Key, pageFault)
		}
		if page == 0 && a.task.NeedsSummary {
			summaryFault = err // The other pages may still render, so this is returned last.
		}
	}
	return summaryFault
}

// variantsByPage returns the pages to open, each with its variants in the order of rendering.
func (a *attempt) variantsByPage() map[int][]jobs.Variant {
	pages := map[int][]jobs.Variant{}
	if a.info == nil || a.task.NeedsSummary {
		pages[0] = nil // The source's dimensions and summary are those of its first page.
	}
	for _, variant := range groupByPixels(a.task.Variants) {
		page := variant.Config.Page
		pages[page] = append(pages[page], variant)
	}
	return pages
}

// groupByPixels puts variants that differ in their encoding alone next to each other, so that their pixels are computed once.
func groupByPixels(variants []jobs.Variant) []jobs.Variant {
	var groups [][]jobs.Variant
	groupOf := map[argumentlist.Config]int{}
	for _, variant := range variants {
		pixels := plan.WithoutEncoding(variant.Config)
		group, seen := groupOf[pixels]
		if !seen {
			group = len(groups)
			groupOf[pixels] = group
			groups = append(groups, nil)
		}
		groups[group] = append(groups[group], variant)
	}
	return slices.Concat(groups...)
}

// describe records the source's header, which names the variants that were waiting for it.
func (a *attempt) describe(ctx context.Context, session *renderpool.Session) error {
	if a.info == nil {
		if _, err := a.openPage(ctx, session, 0, nil); err != nil {
			return err
		}
	}
	if err := a.store.Describe(ctx, a.task, *a.info); err != nil {
		return fmt.Errorf("record the source's header: %w", err)
	}
	return nil
}

// openPage has the child read a page's header, from the master if there is one, and otherwise from the source.
func (a *attempt) openPage(ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant) (render.Header, error) {
	master, hasMaster := a.masterFor(page, variants)
	if !hasMaster {
		if err := a.fetchSource(ctx); err != nil {
			return render.Header{}, err
		}
	}
	header, err := session.Open(ctx, render.Input{
		File:     a.sourceFile,
		Page:     page,
		Master:   master,
		Overlays: a.overlayFiles,
		Limits:   a.limits,
	})
	if err != nil {
		return render.Header{}, err
	}
	if page == 0 && a.info == nil {
		size := header.Upright()
		a.setInfo(jobs.SourceInfo{
			Width:  size.W,
			Height: size.H,
			Format: header.Format,
			Frames: header.Frames,
			Pages:  header.Pages,
			Alpha:  header.Alpha,
		})
	}
	return header, nil
}

// setInfo notes what has been learnt of the source, for the final report and for those of progress.
func (a *attempt) setInfo(info jobs.SourceInfo) {
	a.info = &info
	a.results.info.Store(a.info)
}

// renderPage renders the variants of one page. With an error, it returns the variants that have no result.
func (a *attempt) renderPage(ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant) ([]jobs.Variant, error) {
	left, err := a.fetchAllOverlays(ctx, variants)
	if err != nil {
		return nil, err
	}
	if err := a.measureOverlays(ctx, session); err != nil {
		return left, err
	}
	for {
		left, err = a.decodeAndRender(ctx, session, page, left)
		if !errors.Is(err, errDecodeAgain) {
			return left, err
		}
		if len(left) == 0 {
			return nil, nil
		}
		// A crash has cost only the variant that caused it. Opening the page again starts a new child for the others.
	}
}

// decodeAndRender renders variants of one page from one decode. With an error, it returns the variants that have no result.
func (a *attempt) decodeAndRender(
	ctx context.Context, session *renderpool.Session, page int, variants []jobs.Variant,
) ([]jobs.Variant, error) {
	header, err := a.openPage(ctx, session, page, variants)
	if err != nil {
		return variants, err
	}
	lacksSummary := page == 0 && a.info.ThumbHash == ""
	summaryIsAwaited := lacksSummary && a.task.NeedsSummary
	if len(variants) == 0 && !summaryIsAwaited {
		return nil, nil
	}

	allowed, err := a.reserveMemory(ctx, header, variants)
	variants = allowed.admitted
	if err != nil {
		return variants, err
	}

	endStage := startStage(ctx, "decode")
	err = session.Decode(ctx, configsOf(variants[:allowed.together]))
	endStage()
	if err != nil {
		return variants, err
	}
	mayHaveWrittenMaster := a.task.Lane == jobs.Interactive && !header.Mastered
	if mayHaveWrittenMaster {
		defer a.scratch.evictMasters()
	}

	// The summary comes first, so that no job ends without it. If it fails, variants that can still be rendered are.
	if lacksSummary {
		err := a.summarize(ctx, session)
		canGoOn := len(variants) > 0 && session.Alive()
		if err != nil && !canGoOn {
			return variants, err
		}
	}
	for i, variant := range variants {
		if i == allowed.together {
			return variants[i:], errDecodeAgain
		}
		if err := a.renderVariant(ctx, session, variant); err != nil {
			return variants[i+1:], err
		}
		if !session.Alive() {
			return variants[i+1:], errDecodeAgain
		}
	}
	return nil, nil
}

// summarize adds the ThumbHash and the colour to what is known of the source.
func (a *attempt) summarize(ctx context.Context, session *renderpool.Session) error {
	endStage := startStage(ctx, "summarize")
	defer endStage()
	summary, err := session.Summarize(ctx)
	info := *a.info
	info.ThumbHash = summary.ThumbHash
	info.Color = summary.Color
	a.setInfo(info)
	return err
}

// renderVariant starts a variant's upload, or makes a fault its result. It returns an error only if the attempt is over.
func (a *attempt) renderVariant(ctx context.Context, session *renderpool.Session, variant jobs.Variant) error {
	output, err := a.renderInChild(ctx, session, variant.Config)
	if found := fault.As(err); found != nil {
		a.failVariant(ctx, variant.Key, found)
		return nil
	}
	if err != nil {
		return fmt.Errorf("render a variant: %w", err)
	}
	observe("transform", output.Transform)
	observe("encode", output.Encode)
	telemetry.Renders.WithLabelValues(string(output.Format)).Inc()
	if output.Encodes > 0 {
		telemetry.QualitySearches.WithLabelValues(string(output.Format)).Inc()
		telemetry.QualityEncodes.WithLabelValues(string(output.Format)).Add(float64(output.Encodes))
	}
	size := len(output.Data)
	a.results.startUpload(variant.Key, output)
	a.letGoOfFile(size)
	return nil
}

// renderInChild looks for faces only for a variant that needs them, so that a failure there costs no other.
func (a *attempt) renderInChild(ctx context.Context, session *renderpool.Session, config argumentlist.Config) (render.Output, error) {
	if config.Position == argumentlist.Face {
		if err := a.provideFaces(ctx, session, config.Page); err != nil {
			return render.Output{}, err
		}
	}
	_, span := telemetry.Span(ctx, "render")
	defer span.End()
	return session.Render(ctx, config)
}
