package worker

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/jobs"
)

// A memoryEstimate says what it takes to render some variants of one page from one decode.
type memoryEstimate func(variants []jobs.Variant) int64

// An admission sorts the variants of a page by whether the worker's memory limit allows them.
type admission struct {
	admitted []jobs.Variant
	// together is how many of the admitted variants, from the first, one decode can serve. The rest need another.
	together int
	refused  map[string]*fault.Error // by key
}

// admit refuses what would not fit even alone. Its error is a fault of the source, which no variant can be made of.
func (m *memory) admit(variants []jobs.Variant, estimate memoryEstimate) (admission, error) {
	if m.room == 0 || m.fits(estimate(variants)) {
		return admission{admitted: variants, together: len(variants)}, nil
	}
	if need := estimate(nil); !m.fits(need) {
		return admission{}, m.refusal(fault.SourceTooLarge, "decoding the source", need, "store a smaller original")
	}
	result := admission{refused: map[string]*fault.Error{}}
	for _, variant := range variants {
		if need := estimate([]jobs.Variant{variant}); !m.fits(need) {
			result.refused[variant.Key] = m.refusal(fault.OutputTooLarge, "this variant", need, "ask for a smaller size")
			continue
		}
		result.admitted = append(result.admitted, variant)
	}
	for result.together < len(result.admitted) && m.fits(estimate(result.admitted[:result.together+1])) {
		result.together++
	}
	return result, nil
}

func (m *memory) refusal(code fault.Code, work string, need int64, remedy string) *fault.Error {
	// The room grows more slowly than the limit, since idle render processes get a quarter of it and a tmpfs a third of the rest.
	enough := m.limit + (need-m.room)*4/3
	if m.largestFile > 0 {
		enough = m.limit + (need-m.room)*2
	}
	const step = 512 << 20
	enough = (enough + step - 1) / step * step
	return fault.New(code, "%s needs about %s of memory, and the worker's limit of %s leaves %s for renders; %s, or give the workers %s",
		work, formatBytes(need), formatBytes(m.limit), formatBytes(m.room), remedy, formatBytes(enough))
}

// admitFile refuses an original for which a scratch folder in memory has no room.
func (m *memory) admitFile(path string, size int64) error {
	if m.largestFile == 0 || size <= m.largestFile {
		return nil
	}
	return fault.New(fault.SourceTooLarge,
		"%q has %s, and the worker's scratch folder is a tmpfs, where its memory limit of %s leaves %s for a file; "+
			"put --scratch-dir on a disk",
		path, formatBytes(size), formatBytes(m.limit), formatBytes(m.largestFile))
}

// reserveMemory fails the variants that the memory limit does not allow, and waits for the memory of those that come next.
// With an error, the admitted variants are all that have no result.
func (a *attempt) reserveMemory(ctx context.Context, header render.Header, variants []jobs.Variant) (admission, error) {
	a.releaseMemory() // Opening a page has freed the one before.
	master, _ := a.masterFor(pageOf(variants), variants)
	estimate := func(some []jobs.Variant) int64 {
		return a.estimateMemory(header, some, master != "")
	}
	result, err := a.memory.admit(variants, estimate)
	if err != nil {
		return admission{admitted: variants}, err
	}
	for key, cause := range result.refused {
		a.failVariant(ctx, key, cause)
	}
	need := estimate(result.admitted[:result.together])
	a.reservation, err = a.memory.reserve(ctx, need, a.task.Lane == jobs.Interactive)
	return result, err
}

// releaseMemory ends the attempt's reservation. The memory is free only once the child has closed the source and the uploads are over.
func (a *attempt) releaseMemory() {
	if a.reservation != nil {
		a.reservation()
		a.reservation = nil
	}
}

// letGoOfFile keeps large files from piling up in the worker's heap under a limit, since a reservation covers only one.
func (a *attempt) letGoOfFile(size int) {
	const shareOfRoom = 64
	if a.memory.room == 0 || int64(size) < a.memory.room/shareOfRoom {
		return
	}
	_ = a.results.uploads.Wait() // Uploads report their failures through abort.
	debug.FreeOSMemory()
}

func (a *attempt) estimateMemory(header render.Header, variants []jobs.Variant, intoMaster bool) int64 {
	configs := configsOf(variants)
	overlay := a.largestOverlay(configs)
	need := header.Memory(configs, a.limits.Output) + overlay
	if a.memory.fits(need) || !intoMaster || header.Mastered || header.Vector || header.Frames > 1 {
		return need
	}
	// A master's pixels are a file's, which the kernel writes out when memory is short. They get all the room, and need no more.
	header.Mastered = true
	return max(a.memory.room, header.DecoderBytes, header.Memory(configs, a.limits.Output)+overlay)
}

// measureOverlays reads the header of each overlay, since one can be as large as any source. It closes the open page.
func (a *attempt) measureOverlays(ctx context.Context, session *renderpool.Session) error {
	if a.memory.room == 0 {
		return nil
	}
	for overlay, file := range a.overlayFiles {
		header, err := session.Open(ctx, render.Input{File: file, Page: 1, Limits: a.limits})
		if fault.As(err) != nil {
			continue // The variants that use it report this.
		}
		if err != nil {
			return fmt.Errorf("read an overlay's header: %w", err)
		}
		a.overlayBytes[overlay] = header.Memory(nil, a.limits.Output)
	}
	return nil
}

func (a *attempt) largestOverlay(configs []argumentlist.Config) (largest int64) {
	for _, config := range configs {
		for _, overlay := range overlaysOf(config) {
			largest = max(largest, a.overlayBytes[overlay])
		}
	}
	return largest
}

func configsOf(variants []jobs.Variant) []argumentlist.Config {
	configs := make([]argumentlist.Config, len(variants))
	for i, variant := range variants {
		configs[i] = variant.Config
	}
	return configs
}

func pageOf(variants []jobs.Variant) int {
	if len(variants) == 0 {
		return 0
	}
	return variants[0].Config.Page
}
