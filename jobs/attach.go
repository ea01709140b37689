package jobs

import (
	"cmp"
	"context"
	"fmt"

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
	overdue  Overdue
}

const selectManifestRows = `
	SELECT v.key, v.state, coalesce(v.outcome, '{}'), v.on_demand, coalesce(t.lane, ''), coalesce(t.running, false),
	       coalesce(t.overdue, '')
	FROM variants v LEFT JOIN tasks t ON t.id = v.task_id
	WHERE v.source_id = (SELECT id FROM sources WHERE path = $1) AND v.key = ANY($2)`

// readExisting returns the manifest's rows for those of the keys that have one.
func (tx *pathTx) readExisting(ctx context.Context, keys []string) (map[string]manifestRow, error) {
	existing := map[string]manifestRow{}
	tx.fillExistingOnFlush(existing, keys)
	if err := tx.flush(ctx); err != nil {
		return nil, fmt.Errorf("read the manifest: %w", err)
	}
	return existing, nil
}

func (tx *pathTx) fillExistingOnFlush(existing map[string]manifestRow, keys []string) {
	tx.Queue(selectManifestRows, tx.path, keys).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			var key string
			var row manifestRow
			if err := rows.Scan(&key, &row.state, &row.outcome, &row.onDemand, &row.lane, &row.running, &row.overdue); err != nil {
				return err
			}
			existing[key] = row
		}
		return rows.Err()
	})
}

// jobRow is a row of job_variants on its way in.
type jobRow struct {
	Key      string   `json:"key"`
	Position int      `json:"position"`
	State    State    `json:"state"`
	Outcome  *Outcome `json:"outcome"`
	Config   string   `json:"config"`
}

const insertJobVariants = `
	INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome)
	SELECT $1, key, position, config::jsonb, state, state = 'ready', outcome
	FROM jsonb_to_recordset(coalesce($2::jsonb, '[]')) AS r(key text, position int, config text, state text, outcome jsonb)
	ON CONFLICT (job_id, key) DO UPDATE SET state = excluded.state, outcome = excluded.outcome`

const addVariantsToTask = `
	WITH task AS (UPDATE tasks SET vocabulary = greatest(vocabulary, $5) WHERE id = $1 RETURNING id, source_id)
	INSERT INTO variants (source_id, key, config, state, task_id, on_demand)
	SELECT task.source_id, v.key, v.config::jsonb, 'pending', task.id, $4 FROM task, unnest($2::text[], $3::text[]) AS v(key, config)
	ON CONFLICT (source_id, key) DO UPDATE SET state = 'pending', task_id = excluded.task_id, outcome = NULL, settled_at = NULL
	RETURNING task_id`

// attach makes a job wait for variants. One that is ready or on its way is
// shared; the rest go to new tasks, or to into if it is given.
func (tx *pathTx) attach(ctx context.Context, job *Job, wanted []Variant, existing map[string]manifestRow, into *Task) {
	lane := job.Origin.lane()
	onDemand := job.Origin == FromDelivery
	var rows []jobRow
	var toRender, returning []Variant
	for _, v := range wanted {
		found := existing[v.Key]
		row := jobRow{Key: v.Key, Position: len(job.Variants), State: Pending, Config: v.Config.String()}
		// A caller must not wait behind the batch backlog for a variant that happens to be in it, unless it is there for being slow.
		overtakes := lane == Interactive && found.lane == Batch && !found.running && found.overdue != Slow
		switch {
		case found.state == Ready:
			row.State = Ready
			row.Outcome = &found.outcome
			v.Outcome = found.outcome
		case overtakes && found.overdue == CrowdedOut:
			returning = append(returning, v)
		case found.state != Pending || overtakes:
			toRender = append(toRender, v)
		}
		v.State = row.State
		job.add(v, v.State == Ready)
		rows = append(rows, row)
	}

	tx.Queue(insertJobVariants, job.ID, rows)
	if !onDemand {
		tx.pin(wanted, existing)
	}
	if into != nil {
		toRender = append(toRender, returning...)
		tx.Queue(addVariantsToTask, into.ID, keysOf(toRender), configsOf(toRender), onDemand, vocabularyOf(toRender))
		into.Variants = append(into.Variants, toRender...)
		return
	}
	for _, share := range split(toRender) {
		tx.insertTask(ctx, newTask{lane: lane, variants: share, onDemand: onDemand})
	}
	for _, share := range split(returning) {
		tx.insertTask(ctx, newTask{lane: lane, variants: share, onDemand: onDemand, overdue: CrowdedOut})
	}
}

const pinVariants = `
	UPDATE variants SET on_demand = false WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND key = ANY($2)`

// pin keeps variants from expiring that only deliveries had asked for.
func (tx *pathTx) pin(wanted []Variant, existing map[string]manifestRow) {
	var keys []string
	for _, v := range wanted {
		if existing[v.Key].onDemand {
			keys = append(keys, v.Key)
		}
	}
	if len(keys) > 0 {
		tx.Queue(pinVariants, tx.path, keys)
	}
}

const insertTaskWithVariants = `
	WITH task AS (
		INSERT INTO tasks (source_id, lane, trace, due_at, awaited_until, overdue, vocabulary)
		VALUES ((SELECT id FROM sources WHERE path = $1), $5, $6, now() + interval '3 seconds', now() + $7, $8, $9)
		RETURNING id, source_id
	)
	INSERT INTO variants (source_id, key, config, state, task_id, on_demand)
	SELECT task.source_id, v.key, v.config::jsonb, 'pending', task.id, $4 FROM task, unnest($2::text[], $3::text[]) AS v(key, config)
	ON CONFLICT (source_id, key) DO UPDATE SET state = 'pending', task_id = excluded.task_id, outcome = NULL, settled_at = NULL
	RETURNING task_id`

// A newTask is a row of tasks on its way in.
type newTask struct {
	lane     Lane
	variants []Variant
	onDemand bool
	overdue  Overdue
}

// insertTask queues a task for the variants. The sweeper publishes its ticket again if nobody has claimed it when it comes due.
func (tx *pathTx) insertTask(ctx context.Context, task newTask) {
	trace := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, trace)
	query := tx.Queue(insertTaskWithVariants, tx.path, keysOf(task.variants), configsOf(task.variants), task.onDemand,
		task.lane, trace.Get(traceHeader), cmp.Or(tx.wait, defaultWait), task.overdue, vocabularyOf(task.variants))
	query.QueryRow(func(row pgx.Row) error {
		ticket := Ticket{lane: task.lane}
		if err := row.Scan(&ticket.task); err != nil {
			return err
		}
		tx.tickets = append(tx.tickets, ticket)
		return nil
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
