package jobs

import (
	"context"

	"github.com/jackc/pgx/v5"
	"go.opentelemetry.io/otel/propagation"
)

// manifestRow is what a submission needs to know of a variant that already has a row.
type manifestRow struct {
	state    State
	outcome  Outcome
	onDemand bool
	lane     Lane
	running  bool
}

func (tx *pathTx) queueExisting(keys []string) map[string]manifestRow {
	existing := map[string]manifestRow{}
	tx.Queue(`
		SELECT v.key, v.state, coalesce(v.outcome, '{}'), v.on_demand, coalesce(t.lane, ''), coalesce(t.running, false)
		FROM variants v LEFT JOIN tasks t ON t.id = v.task_id
		WHERE v.source_id = `+sourceID+` AND v.key = ANY($2)`, tx.path, keys,
	).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			var key string
			var row manifestRow
			if err := rows.Scan(&key, &row.state, &row.outcome, &row.onDemand, &row.lane, &row.running); err != nil {
				return err
			}
			existing[key] = row
		}
		return rows.Err()
	})
	return existing
}

// jobRow is a row of job_variants on its way in.
type jobRow struct {
	Key      string   `json:"key"`
	Position int      `json:"position"`
	State    State    `json:"state"`
	Outcome  *Outcome `json:"outcome"`
	Config   string   `json:"config"`
}

// attach makes a job wait for variants. One that is ready or on its way is
// shared; the rest go to new tasks, or to into if it is given.
func (tx *pathTx) attach(ctx context.Context, job *Job, wanted []Variant, existing map[string]manifestRow, into *Task) {
	lane, onDemand := job.Origin.lane(), job.Origin == FromDelivery
	var rows []jobRow
	var toRender []Variant
	for _, v := range wanted {
		found := existing[v.Key]
		row := jobRow{Key: v.Key, Position: len(job.Variants), State: Pending, Config: v.Config.String()}
		// A caller must not wait behind the batch backlog for a variant that happens to be in it.
		overtakes := lane == Interactive && found.lane == Batch && !found.running
		switch {
		case found.state == Ready:
			row.State, row.Outcome, v.Outcome = Ready, &found.outcome, found.outcome
		case found.state != Pending || overtakes:
			toRender = append(toRender, v)
		}
		v.State = row.State
		job.add(v, v.State == Ready)
		rows = append(rows, row)
	}

	tx.Queue(`
		INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome)
		SELECT $1, key, position, config::jsonb, state, state = 'ready', outcome
		FROM jsonb_to_recordset(coalesce($2::jsonb, '[]')) AS r(key text, position int, config text, state text, outcome jsonb)
		ON CONFLICT (job_id, key) DO UPDATE SET state = excluded.state, outcome = excluded.outcome`, job.ID, rows)
	if !onDemand {
		tx.pin(wanted, existing)
	}
	if into != nil {
		tx.Queue(`WITH task AS (SELECT id, source_id FROM tasks WHERE id = $1)`+assignVariants, into.ID, keysOf(toRender), configsOf(toRender), onDemand)
		into.Variants = append(into.Variants, toRender...)
		return
	}
	for _, share := range split(toRender) {
		tx.insertTask(ctx, lane, share, onDemand)
	}
}

// pin keeps variants from expiring that only deliveries had asked for.
func (tx *pathTx) pin(wanted []Variant, existing map[string]manifestRow) {
	var keys []string
	for _, v := range wanted {
		if existing[v.Key].onDemand {
			keys = append(keys, v.Key)
		}
	}
	if len(keys) > 0 {
		tx.Queue(`UPDATE variants SET on_demand = false WHERE source_id = `+sourceID+` AND key = ANY($2)`, tx.path, keys)
	}
}

const assignVariants = `
	INSERT INTO variants (source_id, key, config, state, task_id, on_demand)
	SELECT task.source_id, v.key, v.config::jsonb, 'pending', task.id, $4 FROM task, unnest($2::text[], $3::text[]) AS v(key, config)
	ON CONFLICT (source_id, key) DO UPDATE SET state = 'pending', task_id = excluded.task_id, outcome = NULL, settled_at = NULL
	RETURNING task_id`

func (tx *pathTx) insertTask(ctx context.Context, lane Lane, variants []Variant, onDemand bool) {
	trace := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, trace)
	tx.Queue(`
		WITH task AS (
			INSERT INTO tasks (source_id, lane, trace, due_at) VALUES (`+sourceID+`, $5, $6, now() + interval '3 seconds')
			RETURNING id, source_id
		)`+assignVariants, tx.path, keysOf(variants), configsOf(variants), onDemand, lane, trace.Get(traceHeader),
	).QueryRow(func(row pgx.Row) error {
		ticket := Ticket{lane: lane}
		err := row.Scan(&ticket.task)
		tx.tickets = append(tx.tickets, ticket)
		return err
	})
}

const traceHeader = "traceparent"

func configsOf(variants []Variant) []string {
	configs := make([]string, len(variants))
	for i, v := range variants {
		configs[i] = v.Config.String()
	}
	return configs
}
