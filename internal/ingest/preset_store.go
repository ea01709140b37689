package ingest

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/offprint-dev/offprint/client"
)

// presetStore is the table of presets.
type presetStore struct{ pool *pgxpool.Pool }

const (
	// A change is announced as that of the path PresetsPath, on the channel that jobs.Store.Listen hears.
	upsertPreset = `
		WITH saved AS (
			INSERT INTO presets (name, match, query, dialect) VALUES ($1, $2, $3, $4)
			ON CONFLICT (name) DO UPDATE SET match = $2, query = $3, dialect = $4
		)
		SELECT pg_notify('offprint', 'source /presets')`

	deletePreset = `WITH deleted AS (DELETE FROM presets WHERE name = $1) SELECT pg_notify('offprint', 'source /presets')`

	selectPresets = `SELECT name, match, query, dialect FROM presets ORDER BY name`
)

func (p presetStore) save(ctx context.Context, preset client.Preset) error {
	if _, err := p.pool.Exec(ctx, upsertPreset, preset.Name, preset.Match, preset.Query, preset.Dialect); err != nil {
		return fmt.Errorf("save the preset: %w", err)
	}
	return nil
}

func (p presetStore) list(ctx context.Context) ([]client.Preset, error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	rows, _ := p.pool.Query(ctx, selectPresets) // CollectRows returns the query's error.
	presets, err := pgx.CollectRows(rows, pgx.RowToStructByPos[client.Preset])
	if err != nil {
		return nil, fmt.Errorf("read the presets: %w", err)
	}
	return presets, nil
}

func (p presetStore) remove(ctx context.Context, name string) error {
	if _, err := p.pool.Exec(ctx, deletePreset, name); err != nil {
		return fmt.Errorf("delete the preset: %w", err)
	}
	return nil
}
