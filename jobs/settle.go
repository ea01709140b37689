package jobs

// A settlement is how one variant ended.
type settlement struct {
	Key     string   `json:"key"`
	State   State    `json:"state"`
	Outcome *Outcome `json:"outcome"`
}

func settlementOf(key string, outcome Outcome) settlement {
	return settlement{Key: key, State: outcome.state(), Outcome: &outcome}
}

func settledKeys(ends []settlement) []string {
	keys := make([]string, len(ends))
	for i, end := range ends {
		keys[i] = end.Key
	}
	return keys
}

const settleVariants = `
	UPDATE variants v SET state = s.state, outcome = s.outcome, task_id = NULL, settled_at = now()
	FROM jsonb_to_recordset($2) AS s(key text, state text, outcome jsonb)
	WHERE v.source_id = (SELECT id FROM sources WHERE path = $1) AND v.key = s.key AND v.key = ANY($3)`

const deleteVariant = `DELETE FROM variants WHERE source_id = (SELECT id FROM sources WHERE path = $1) AND key = $2`

// settle writes outcomes to the manifest and to the jobs that wait for them.
func (tx *pathTx) settle(ends []settlement) {
	if len(ends) == 0 {
		return
	}
	tx.Queue(settleVariants, tx.path, ends, settledKeys(ends))
	for _, end := range ends {
		if isProbe(end.Key) && end.State == Ready { // the source's row is its record
			tx.Queue(deleteVariant, tx.path, end.Key)
		}
	}
	tx.settleJobs(ends)
}

// settleWaitingJobs writes the outcomes to the jobs' rows, and ends and announces each job that has no other pending row.
const settleWaitingJobs = `
	WITH settled AS (
		UPDATE job_variants jv SET state = s.state, outcome = s.outcome
		FROM jsonb_to_recordset($2) AS s(key text, state text, outcome jsonb)
		WHERE jv.key = s.key AND jv.key = ANY($3) AND jv.state = 'pending' RETURNING jv.job_id, jv.state
	), verdicts AS (
		SELECT job_id, CASE WHEN cancelled THEN 'cancelled' WHEN failed OR others_failed THEN 'failed' ELSE 'succeeded' END AS state
		FROM (
			SELECT job_id, bool_or(state = 'cancelled') AS cancelled, bool_or(state = 'failed') AS failed FROM settled GROUP BY job_id
		) touched, LATERAL (
			SELECT bool_or(state = 'failed') AS others_failed, bool_or(state = 'pending' AND key <> ALL($3)) AS waiting
			FROM job_variants WHERE job_id = touched.job_id
		) rest WHERE NOT waiting
	), ended AS (
		UPDATE jobs SET state = (SELECT state FROM verdicts WHERE job_id = id), finished_at = now(),
	    webhook_due_at = CASE WHEN webhook THEN now() END, webhook_attempts = 0, info = (SELECT info FROM sources WHERE path = $1)
		WHERE id = ANY (ARRAY(SELECT job_id FROM verdicts)) RETURNING id
	)
	SELECT pg_notify($4, $5::text || id) FROM ended`

// settleJobs tells the waiting jobs, and ends those that wait for nothing else.
func (tx *pathTx) settleJobs(ends []settlement) {
	if len(ends) == 0 {
		return
	}
	tx.Queue(settleWaitingJobs, tx.path, ends, settledKeys(ends), channel, jobNotice)
}
