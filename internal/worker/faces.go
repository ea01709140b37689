package worker

import (
	"context"
	"maps"

	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/jobs"
)

// provideFaces makes sure that the child knows the faces of its open page.
// It has the child look for them only if no earlier task has, and then records them.
func (a *attempt) provideFaces(ctx context.Context, session *renderpool.Session, page int) error {
	if a.info == nil {
		return nil // The first page is unreadable, so the source has no description. The child looks for itself.
	}
	if page == 1 && (a.info.Pages == 1 || a.info.Frames > 1) {
		page = 0 // It is the same picture.
	}
	if known, searched := a.info.Faces.Of(page); searched {
		return session.UseFaces(ctx, boxesOf(known))
	}

	endStage := startStage(ctx, "faces")
	boxes, err := session.FindFaces(ctx)
	endStage()
	if err != nil {
		return err
	}
	found := facesOf(boxes)
	if err := a.store.RecordFaces(ctx, a.task, *a.info, page, found); err != nil {
		return err
	}
	info := *a.info
	info.Faces = &jobs.Faces{page: found}
	if a.info.Faces != nil {
		maps.Copy(*info.Faces, *a.info.Faces)
	}
	a.setInfo(info)
	return nil
}

func boxesOf(faces []jobs.Face) []plan.Rect {
	boxes := make([]plan.Rect, len(faces))
	for i, face := range faces {
		boxes[i] = plan.Rect{X: face.X, Y: face.Y, Size: plan.Size{W: face.Width, H: face.Height}}
	}
	return boxes
}

func facesOf(boxes []plan.Rect) []jobs.Face {
	faces := make([]jobs.Face, len(boxes))
	for i, box := range boxes {
		faces[i] = jobs.Face{X: box.X, Y: box.Y, Width: box.W, Height: box.H}
	}
	return faces
}
