package worker

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	downloadTimeout   = 10 * time.Minute
	largestCopyBuffer = 256 << 10
)

// fetchSource downloads the task's source, unless it already has.
func (a *attempt) fetchSource(ctx context.Context) error {
	if a.sourceFile != "" {
		return nil
	}
	file, err := a.fetch(ctx, a.task.Source.Path, a.task.Source.Version)
	if err != nil {
		return err
	}
	a.sourceFile = file
	return nil
}

// fetchAllOverlays returns the variants whose overlays are at hand, and fails the others. An error is an interruption.
func (a *attempt) fetchAllOverlays(ctx context.Context, variants []jobs.Variant) ([]jobs.Variant, error) {
	var ready []jobs.Variant
	for _, variant := range variants {
		err := a.fetchOverlays(ctx, variant.Config)
		if found := fault.As(err); found != nil {
			a.failVariant(ctx, variant.Key, found)
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("fetch an overlay: %w", err)
		}
		ready = append(ready, variant)
	}
	return ready, nil
}

// fetchOverlays downloads a variant's watermark and blend image, unless an earlier variant has.
func (a *attempt) fetchOverlays(ctx context.Context, config argumentlist.Config) error {
	for _, overlay := range overlaysOf(config) {
		if overlay.Path == "" || a.overlayFiles[overlay] != "" {
			continue
		}
		file, err := a.fetch(ctx, overlay.Path, overlay.Version)
		if err != nil {
			return err
		}
		a.overlayFiles[overlay] = file
	}
	return nil
}

// overlaysOf returns a variant's watermark and blend image. One that it does not have has no path.
func overlaysOf(config argumentlist.Config) []render.Overlay {
	return []render.Overlay{
		{Path: config.Mark, Version: config.MarkVersion},
		{Path: config.Blend, Version: config.BlendVersion},
	}
}

// fetch downloads one version of an original, and returns the file's name. If that version is gone, it updates the database.
func (a *attempt) fetch(ctx context.Context, path, version string) (string, error) {
	file, downloadErr := a.download(ctx, path, version)
	versionIsGone := fault.Is(downloadErr, fault.SourceChanged) || fault.Is(downloadErr, fault.SourceNotFound)
	if !versionIsGone {
		return file, downloadErr
	}

	// No event has reported the change. For the task's own source, Refresh fails the waiting jobs and fences the task.
	current, err := a.store.Refresh(ctx, path)
	if err != nil && fault.As(err) == nil {
		return "", fmt.Errorf("look up a changed original: %w", err)
	}
	if current.Version == version {
		return "", errors.New("the source changed, and changed back, while it was fetched")
	}
	return "", downloadErr
}

func (a *attempt) download(ctx context.Context, path, version string) (string, error) {
	endStage := startStage(ctx, "fetch")
	defer endStage()
	ctx, cancel := context.WithTimeout(ctx, downloadTimeout)
	defer cancel()

	body, info, err := a.originals.Open(ctx, path)
	if err != nil {
		return "", err
	}
	defer body.Close()
	if info.Version != version {
		return "", fault.New(fault.SourceChanged, "%q was replaced before this variant was rendered; submit the job again", path)
	}
	if info.Size > int64(a.maxSourceBytes) {
		return "", fault.New(fault.SourceTooLarge, "%q has %d bytes; the limit is %s", path, info.Size, &a.maxSourceBytes)
	}
	if err := a.memory.admitFile(path, info.Size); err != nil {
		return "", err
	}

	file, err := a.scratch.take()
	if err != nil {
		return "", fmt.Errorf("open a scratch file: %w", err)
	}
	writeErr := overwrite(file, body, info.Size)
	closeErr := file.Close()
	if err := errors.Join(writeErr, closeErr); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

// overwrite replaces a file's content, which may be longer than the body.
func overwrite(file *os.File, body io.Reader, expectedSize int64) error {
	buffer := make([]byte, min(expectedSize+1, largestCopyBuffer)) // CopyBuffer refuses an empty one.
	writer := struct{ io.Writer }{Writer: file}                    // This hides File.ReadFrom, which would ignore the buffer.
	size, err := io.CopyBuffer(writer, body, buffer)
	if err != nil {
		return err
	}
	return file.Truncate(size)
}

func (a *attempt) releaseFiles() {
	a.scratch.release(a.sourceFile)
	for _, file := range a.overlayFiles {
		a.scratch.release(file)
	}
}
