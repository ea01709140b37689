package jobs

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/storage"
)

// DeleteOrphans deletes the objects below prefix that nothing refers to, such
// as one whose worker died before it could record it. It touches only names
// that ObjectName could have made, and returns how many it deleted.
func (s *Store) DeleteOrphans(ctx context.Context, derivatives storage.Bucket, prefix string) (deleted int, err error) {
	var page []objectName
	flush := func() error {
		// One snapshot: an attempt that is over can record nothing more, so no grace period is needed.
		rows, _ := s.pool.Query(ctx, `
			SELECT o.object FROM jsonb_to_recordset(coalesce($1::jsonb, '[]')) AS o(object text, key text, source bigint, task bigint, attempt int)
			WHERE NOT EXISTS (SELECT FROM variants v WHERE v.source_id = o.source AND v.key = o.key AND v.outcome->>'object' = o.object)
			AND NOT EXISTS (SELECT FROM tasks t WHERE t.id = o.task AND t.attempt = o.attempt)
			AND NOT EXISTS (SELECT FROM garbage WHERE object_key = o.object)`, page)
		orphans, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return err
		}
		page, deleted = nil, deleted+len(orphans)
		return deleteAll(ctx, derivatives, orphans)
	}
	for object, err := range derivatives.List(ctx, prefix, "") {
		if err != nil {
			return deleted, err
		}
		if name, ours := parseObjectName(object.Key, prefix); ours {
			page = append(page, name)
		}
		if len(page) == cleanupPage {
			if err := flush(); err != nil {
				return deleted, err
			}
		}
	}
	err = flush()
	return deleted, err
}
