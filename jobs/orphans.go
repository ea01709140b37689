package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/storage"
)

const (
	// DefaultOrphanLimit is the percentage of objects that DeleteOrphans believes to be orphans.
	DefaultOrphanLimit = 10
	// fewOrphans are believed whatever their share, since one killed worker leaves that many in a small bucket.
	fewOrphans = 20
	// representativeSample is how many objects tell the share of the whole bucket. Their names start with a hash.
	representativeSample = 20000
)

// ErrImplausibleOrphans means that a walk found more orphans than crashes explain, and deleted none.
// The database is then more likely to be wrong than the bucket: an old dump, say, or a copy.
var ErrImplausibleOrphans = errors.New("too many objects are unknown to this database, so none is deleted")

var errWalkTakenOver = errors.New("another process has gone on with the walk")

// orphanWalk is the progress of a walk, as the database has it. Its cursor fences it.
type orphanWalk struct {
	prefix  string
	cursor  string
	objects int64
	orphans int64
}

func (w orphanWalk) plausible(limitPercent int) bool {
	return w.orphans <= fewOrphans || w.orphans*100 <= w.objects*int64(limitPercent)
}

// DeleteOrphans is WalkOrphans with DefaultOrphanLimit.
func (s *Store) DeleteOrphans(ctx context.Context, derivatives storage.Bucket, prefix string) (deleted int, err error) {
	return s.WalkOrphans(ctx, derivatives, prefix, DefaultOrphanLimit)
}

// WalkOrphans deletes the objects below prefix that nothing refers to, such as one whose worker died before
// it could record it. It touches only names that ObjectName could have made, and returns how many it deleted.
//
// It deletes nothing until it has seen the whole bucket, and returns ErrImplausibleOrphans if more than
// limitPercent of it would go. A call that is cut short leaves a cursor, from which the next one goes on.
func (s *Store) WalkOrphans(ctx context.Context, derivatives storage.Bucket, prefix string, limitPercent int) (deleted int, err error) {
	walk := orphanWalk{prefix: prefix}
	if err := s.pool.QueryRow(ctx, startOrphanWalk, prefix).Scan(&walk.cursor, &walk.objects, &walk.orphans); err != nil {
		return 0, fmt.Errorf("start a walk for orphans: %w", err)
	}
	err = s.findOrphans(ctx, derivatives, &walk, limitPercent)
	if errors.Is(err, errWalkTakenOver) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}

	believed := walk.plausible(limitPercent)
	if believed {
		deleted, err = s.deleteFoundOrphans(ctx, derivatives, prefix)
		if err != nil {
			return deleted, err
		}
	}
	if _, err := s.pool.Exec(ctx, deleteOrphanWalk, prefix); err != nil {
		return deleted, fmt.Errorf("end a walk for orphans: %w", err)
	}
	if !believed {
		return 0, fmt.Errorf("%w: %d of %d, where the limit is %d%%", ErrImplausibleOrphans, walk.orphans, walk.objects, limitPercent)
	}
	return deleted, nil
}

// OrphanWalkStalled reports whether a walk was cut short, and has made no progress for the given time.
func (s *Store) OrphanWalkStalled(ctx context.Context, prefix string, idle time.Duration) (bool, error) {
	var stalled bool
	if err := s.pool.QueryRow(ctx, selectOrphanWalkStalled, prefix, idle).Scan(&stalled); err != nil {
		return false, fmt.Errorf("look for an unfinished walk for orphans: %w", err)
	}
	return stalled, nil
}

// findOrphans lists the rest of the bucket. It stops early once the share is clearly past the limit.
func (s *Store) findOrphans(ctx context.Context, derivatives storage.Bucket, walk *orphanWalk, limitPercent int) error {
	var page []string
	for object, err := range derivatives.List(ctx, walk.prefix, walk.cursor) {
		if err != nil {
			return fmt.Errorf("list the derivatives: %w", err)
		}
		if _, ours := parseObjectName(object.Key, walk.prefix); !ours {
			continue
		}
		page = append(page, object.Key)
		if len(page) < cleanupPage {
			continue
		}
		if err := s.saveOrphanPage(ctx, walk, page); err != nil {
			return err
		}
		if walk.objects >= representativeSample && !walk.plausible(limitPercent) {
			return nil
		}
		page = nil
	}
	if len(page) == 0 {
		return nil
	}
	return s.saveOrphanPage(ctx, walk, page)
}

func (s *Store) saveOrphanPage(ctx context.Context, walk *orphanWalk, page []string) error {
	orphans, err := s.orphansAmong(ctx, page, walk.prefix)
	if err != nil {
		return err
	}
	last := page[len(page)-1]
	err = s.pool.QueryRow(ctx, saveOrphanWalk, walk.prefix, walk.cursor, last, len(page), orphans).Scan(&walk.objects, &walk.orphans)
	if errors.Is(err, pgx.ErrNoRows) {
		return errWalkTakenOver
	}
	if err != nil {
		return fmt.Errorf("save the progress of a walk for orphans: %w", err)
	}
	walk.cursor = last
	return nil
}

func (s *Store) orphansAmong(ctx context.Context, objects []string, prefix string) ([]string, error) {
	names := make([]objectName, len(objects))
	for i, object := range objects {
		names[i], _ = parseObjectName(object, prefix)
	}
	rows, _ := s.pool.Query(ctx, selectOrphansAmong, names)
	orphans, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("compare objects with the manifest: %w", err)
	}
	return orphans, nil
}

func (s *Store) deleteFoundOrphans(ctx context.Context, derivatives storage.Bucket, prefix string) (deleted int, err error) {
	for {
		rows, _ := s.pool.Query(ctx, selectFoundOrphans, prefix, cleanupPage)
		found, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return deleted, fmt.Errorf("read the orphans that were found: %w", err)
		}
		if len(found) == 0 {
			return deleted, nil
		}
		// A dump may have been restored since they were found.
		orphans, err := s.orphansAmong(ctx, found, prefix)
		if err != nil {
			return deleted, err
		}
		if err := deleteAll(ctx, derivatives, orphans); err != nil {
			return deleted, fmt.Errorf("delete orphans: %w", err)
		}
		deleted += len(orphans)
		if _, err := s.pool.Exec(ctx, deleteFoundOrphans, prefix, found); err != nil {
			return deleted, fmt.Errorf("forget deleted orphans: %w", err)
		}
	}
}

const (
	startOrphanWalk = `
		INSERT INTO orphan_walks (prefix) VALUES ($1)
		ON CONFLICT (prefix) DO UPDATE SET saved_at = now()
		RETURNING cursor, objects, orphans`

	saveOrphanWalk = `
		WITH walk AS (
			UPDATE orphan_walks
			SET cursor = $3, objects = objects + $4, orphans = orphans + cardinality($5::text[]), saved_at = now()
			WHERE prefix = $1 AND cursor = $2
			RETURNING objects, orphans
		), found AS (
			INSERT INTO orphans (prefix, object_key) SELECT $1, object_key FROM walk, unnest($5::text[]) AS object_key
			ON CONFLICT DO NOTHING
		)
		SELECT objects, orphans FROM walk`

	selectOrphanWalkStalled = `SELECT EXISTS (SELECT FROM orphan_walks WHERE prefix = $1 AND saved_at < now() - $2::interval)`
	deleteOrphanWalk        = `DELETE FROM orphan_walks WHERE prefix = $1`
	selectFoundOrphans      = `SELECT object_key FROM orphans WHERE prefix = $1 LIMIT $2`
	deleteFoundOrphans      = `DELETE FROM orphans WHERE prefix = $1 AND object_key = ANY($2)`

	// This is one snapshot, and an attempt that is over can record nothing more. So a young object needs no grace period.
	selectOrphansAmong = `
		SELECT o.object FROM jsonb_to_recordset($1::jsonb) AS o(object text, key text, source bigint, task bigint, attempt int)
		WHERE NOT EXISTS (SELECT FROM variants v WHERE v.source_id = o.source AND v.key = o.key AND v.outcome->>'object' = o.object)
		AND NOT EXISTS (SELECT FROM tasks t WHERE t.id = o.task AND t.attempt = o.attempt)
		AND NOT EXISTS (SELECT FROM garbage WHERE object_key = o.object)`
)
