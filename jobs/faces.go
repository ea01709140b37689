package jobs

import (
	"context"
	"fmt"
)

// Face is the box around a face, in pixels of the upright source.
type Face struct {
	X      int `json:"x"`
	Y      int `json:"y"`
	Width  int `json:"width"`
	Height int `json:"height"`
}

// Faces holds what was found on each page that has been searched, from left to right.
// Pages count as in a Config, so zero is the one that the file puts forward.
type Faces map[int][]Face

// Of returns the faces of a page, and whether it has been searched. It may be called on nil.
func (f *Faces) Of(page int) (found []Face, searched bool) {
	if f == nil {
		return nil, false
	}
	found, searched = (*f)[page]
	return found, searched
}

// The faces are a part of info, so that whatever forgets a replaced source's info forgets them too.
const mergeFaces = `
	UPDATE sources SET info = info || jsonb_build_object('faces', coalesce(info->'faces', '{}') || $2)
	WHERE path = $1`

// RecordFaces keeps what was found on a page of the task's source, for later tasks and for the source's description.
// It returns ErrFenced if the task has changed hands, as it has if the source was replaced. Repeating a call is harmless.
func (s *Store) RecordFaces(ctx context.Context, task *Task, info SourceInfo, page int, found []Face) error {
	if found == nil {
		found = []Face{}
	}
	err := s.withPath(ctx, task.Source.Path, func(tx *pathTx) error {
		held, err := tx.readHold(ctx, task)
		if err != nil {
			return err
		}
		if !held.current {
			return ErrFenced
		}
		tx.mergeInfo(info) // The row has no info yet if this is the source's first task.
		tx.Queue(mergeFaces, tx.path, Faces{page: found})
		tx.announceChange()
		return nil
	})
	if err != nil {
		return fmt.Errorf("record the faces: %w", err)
	}
	return nil
}
