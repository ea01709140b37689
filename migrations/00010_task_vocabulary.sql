-- +goose Up

-- A worker drops the fields of a Config that it does not know, and would store the wrong picture under their key.
-- So a task says which vocabulary its variants need. Workers of the first release do not ask, and this check refuses their claim.
ALTER TABLE tasks ADD COLUMN IF NOT EXISTS vocabulary integer NOT NULL DEFAULT 1;
ALTER TABLE tasks ADD COLUMN IF NOT EXISTS understood_attempt integer NOT NULL DEFAULT 0
    CONSTRAINT task_needs_a_newer_worker CHECK (NOT running OR vocabulary = 1 OR understood_attempt = attempt);
