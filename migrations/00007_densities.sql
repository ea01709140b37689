-- +goose Up

-- The variants of w=100&dpr=1;2 are those of w=100;200, so only the job can say that its srcset is by density.
ALTER TABLE jobs ADD COLUMN IF NOT EXISTS side_at_1x integer NOT NULL DEFAULT 0;
