-- +goose Up

-- These tables may exist already: restoring an older dump with --clean drops only the tables that the dump knows.

-- The one row that says which stores belong to this database. A marker below the derivative prefix holds the same id.
CREATE TABLE IF NOT EXISTS deployment (
    singleton         boolean PRIMARY KEY DEFAULT true CHECK (singleton),
    id                uuid NOT NULL,
    uses_s3           boolean NOT NULL,
    source_bucket     text NOT NULL,
    derivative_bucket text NOT NULL,
    derivative_prefix text NOT NULL,
    marked            boolean NOT NULL -- false until the marker has been written
);

-- Originals that were found missing. Their derivatives are kept for a while, in case they come back.
CREATE TABLE IF NOT EXISTS missing_sources (
    path  text COLLATE "C" PRIMARY KEY,
    since timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX IF NOT EXISTS missing_sources_by_age ON missing_sources (since);

-- A walk for orphans that has not reached the end of the bucket.
CREATE TABLE IF NOT EXISTS orphan_walks (
    prefix   text PRIMARY KEY,
    cursor   text NOT NULL DEFAULT '',
    objects  bigint NOT NULL DEFAULT 0,
    orphans  bigint NOT NULL DEFAULT 0,
    saved_at timestamptz NOT NULL DEFAULT now()
);

-- What that walk has found. Nothing is deleted until it knows which share of the bucket they are.
CREATE TABLE IF NOT EXISTS orphans (
    prefix     text NOT NULL REFERENCES orphan_walks ON DELETE CASCADE,
    object_key text COLLATE "C" NOT NULL,
    PRIMARY KEY (prefix, object_key)
);

-- Purges of a prefix that have not reached its end.
CREATE TABLE IF NOT EXISTS purges (
    id       uuid PRIMARY KEY,
    prefix   text NOT NULL,
    cursor   text NOT NULL DEFAULT '',
    saved_at timestamptz NOT NULL DEFAULT now()
);

-- When a remote source was last asked for. Rows from before this column count as used at the upgrade.
ALTER TABLE remotes ADD COLUMN IF NOT EXISTS used_at timestamptz NOT NULL DEFAULT now();
CREATE INDEX IF NOT EXISTS remotes_by_use ON remotes (used_at);
