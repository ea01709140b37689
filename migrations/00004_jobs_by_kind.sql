-- +goose NO TRANSACTION
-- +goose Up

-- The build lets other processes go on writing jobs, and takes as long as it needs.
SET statement_timeout = 0;
SET lock_timeout = 0;

-- A build that was interrupted leaves an invalid index, which IF NOT EXISTS would keep.
DROP INDEX CONCURRENTLY IF EXISTS jobs_by_kind;
CREATE INDEX CONCURRENTLY jobs_by_kind ON jobs (state, origin, id);

RESET statement_timeout;
RESET lock_timeout;
