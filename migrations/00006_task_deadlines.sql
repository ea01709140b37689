-- +goose Up

-- The default deadline serves the tasks of processes that do not know the column. It is that of --delivery-wait.
ALTER TABLE tasks
    ADD COLUMN IF NOT EXISTS awaited_until timestamptz NOT NULL DEFAULT now() + interval '30 seconds', -- read in the interactive lane only
    ADD COLUMN IF NOT EXISTS overdue       text NOT NULL DEFAULT ''; -- why its variants once left that lane: 'slow' or 'crowded_out'
