package worker

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/render"
)

// fetchSource downloads the task's source, unless it already has.
func (a *attempt) fetchSource(ctx context.Context) (err error) {
	if a.file != "" {
		return nil
	}
	a.file, err = a.fetch(ctx, a.task.Source.Path, a.task.Source.Version)
	return err
}

func (a *attempt) fetch(ctx context.Context, path, version string) (string, error) {
	file, err := a.download(ctx, path, version)
	if fault.Is(err, fault.SourceChanged) || fault.Is(err, fault.SourceNotFound) {
		// No event has told the manifest. For the task's own source, this fails the waiting jobs and fences the task.
		current, refreshErr := a.Jobs.Refresh(ctx, path)
		if refreshErr != nil && fault.As(refreshErr) == nil {
			return "", refreshErr
		}
		if current.Version == version {
			return "", errors.New("the source changed, and changed back, while it was fetched")
		}
	}
	return file, err
}

// fetchOverlays downloads a variant's watermark and blend image.
func (a *attempt) fetchOverlays(ctx context.Context, config argumentlist.Config) error {
	for _, overlay := range []render.Overlay{{Path: config.Mark, Version: config.MarkVersion}, {Path: config.Blend, Version: config.BlendVersion}} {
		if overlay.Path == "" || a.overlays[overlay] != "" {
			continue
		}
		file, err := a.fetch(ctx, overlay.Path, overlay.Version)
		if err != nil {
			return err
		}
		a.overlays[overlay] = file
	}
	return nil
}

func (a *attempt) download(ctx context.Context, path, version string) (string, error) {
	defer stage(ctx, "fetch")()
	ctx, cancel := context.WithTimeout(ctx, 10*time.Minute)
	defer cancel()
	body, info, err := a.Originals.Open(ctx, path)
	if err != nil {
		return "", err
	}
	defer body.Close()
	switch limit := a.settings.MaxSourceBytes; {
	case info.Version != version:
		return "", fault.New(fault.SourceChanged, "%q was replaced before this variant was rendered; submit the job again", path)
	case info.Size > int64(limit):
		return "", fault.New(fault.SourceTooLarge, "%q has %d bytes; the limit is %s", path, info.Size, &limit)
	}
	file, err := a.scratch.take()
	if err != nil {
		return "", err
	}
	size, err := io.CopyBuffer(struct{ io.Writer }{file}, body, make([]byte, min(info.Size+1, 256<<10)))
	if err = cmp.Or(err, file.Truncate(size), file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(file.Name()))
	}
	return file.Name(), nil
}

func (a *attempt) releaseFiles() {
	a.scratch.release(a.file)
	for _, file := range a.overlays {
		a.scratch.release(file)
	}
}
