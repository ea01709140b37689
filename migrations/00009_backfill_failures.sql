-- +goose Up

ALTER TABLE backfills ADD COLUMN IF NOT EXISTS failed bigint NOT NULL DEFAULT 0;

-- The jobs that a backfill has started, until it has seen how they ended.
CREATE TABLE IF NOT EXISTS backfill_jobs (
    backfill_id uuid NOT NULL,
    job_id      uuid NOT NULL,
    PRIMARY KEY (backfill_id, job_id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);

-- The originals that a backfill has left without a wanted variant. They are kept for as long as jobs are.
CREATE TABLE IF NOT EXISTS backfill_failures (
    backfill_id uuid NOT NULL,
    path        text COLLATE "C" NOT NULL,
    job_id      uuid, -- null if no job could be started
    error       jsonb NOT NULL,
    failed_at   timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (backfill_id, path)
);
CREATE INDEX IF NOT EXISTS backfill_failures_by_age ON backfill_failures (failed_at);
