-- +goose Up

-- Uploads through the API that have no job yet. Their own bucket event waits here, so that it starts no second job.
CREATE TABLE IF NOT EXISTS uploads (
    id          uuid PRIMARY KEY,
    path        text COLLATE "C" NOT NULL,
    ended       boolean NOT NULL DEFAULT false,
    event_waits boolean NOT NULL DEFAULT false,
    due_at      timestamptz NOT NULL -- until then, one replica holds it
);
CREATE INDEX IF NOT EXISTS uploads_by_path ON uploads (path);

ALTER TABLE backfills
    ADD COLUMN IF NOT EXISTS unreadable    bigint NOT NULL DEFAULT 0,
    ADD COLUMN IF NOT EXISTS error         jsonb,       -- why it failed, or the outage that it waits out
    ADD COLUMN IF NOT EXISTS stalled_since timestamptz, -- when that outage began
    DROP CONSTRAINT IF EXISTS backfills_state_check,
    ADD CONSTRAINT backfills_state_check CHECK (state IN ('running', 'succeeded', 'failed', 'cancelled'));

-- The job came with the upload of its original. This is last, so that the busy table is locked for the shortest time.
ALTER TABLE jobs ADD COLUMN IF NOT EXISTS upload boolean NOT NULL DEFAULT false;
