-- +goose Up

-- The current version of each original. Paths sort by bytes, so a prefix is a range.
CREATE TABLE sources (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    path    text COLLATE "C" NOT NULL UNIQUE,
    version text NOT NULL,
    bytes   bigint NOT NULL,
    info    jsonb -- dimensions and format; null until a worker has read the header
);

-- Work that is still to do. A finished task is deleted.
CREATE TABLE tasks (
    id         bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    source_id  bigint NOT NULL REFERENCES sources ON DELETE CASCADE,
    lane       text NOT NULL CHECK (lane IN ('interactive', 'batch')),
    running    boolean NOT NULL DEFAULT false,
    attempt    integer NOT NULL DEFAULT 0, -- the fence: it grows whenever the task changes hands
    failures   integer NOT NULL DEFAULT 0, -- attempts that count against the limit
    due_at     timestamptz NOT NULL,       -- when the sweeper steps in: a lease ends, or a publish is due
    created_at timestamptz NOT NULL DEFAULT now(),
    trace      text NOT NULL DEFAULT ''
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 2000);
CREATE INDEX tasks_queued ON tasks (lane, id) WHERE NOT running;
CREATE INDEX tasks_leases ON tasks (due_at) WHERE running;
CREATE INDEX tasks_by_source ON tasks (source_id);

-- The manifest, and the renders in flight, for each source's current version.
CREATE TABLE variants (
    source_id  bigint NOT NULL REFERENCES sources ON DELETE CASCADE,
    key        text COLLATE "C" NOT NULL,
    config     jsonb NOT NULL,
    state      text NOT NULL CHECK (state IN ('pending', 'ready', 'failed')),
    task_id    bigint,
    on_demand  boolean NOT NULL, -- no job but a delivery has asked for it, so it may age out
    outcome    jsonb,
    settled_at timestamptz,
    PRIMARY KEY (source_id, key),
    CHECK ((state = 'pending') = (task_id IS NOT NULL)),
    CHECK ((state = 'pending') = (outcome IS NULL)),
    CHECK ((state = 'pending') = (settled_at IS NULL))
);
CREATE INDEX variants_by_task ON variants (task_id) WHERE task_id IS NOT NULL;
CREATE INDEX variants_on_demand ON variants (settled_at) WHERE on_demand AND settled_at IS NOT NULL;

-- Jobs keep their own copy of each outcome, so a purge or an overwrite does not rewrite history.
CREATE TABLE jobs (
    id               uuid PRIMARY KEY, -- version 7, so it sorts by time
    path             text COLLATE "C" NOT NULL,
    version          text NOT NULL,
    bytes            bigint NOT NULL,
    info             jsonb,
    origin           text NOT NULL,
    state            text NOT NULL CHECK (state IN ('queued', 'running', 'succeeded', 'failed', 'cancelled')),
    warnings         text[] NOT NULL,
    host             text NOT NULL,
    deferred         jsonb, -- variants that cannot be named until the dimensions are known
    idempotency_key  text,
    fingerprint      text NOT NULL,
    webhook          boolean NOT NULL,
    webhook_due_at   timestamptz,
    webhook_attempts integer NOT NULL DEFAULT 0,
    created_at       timestamptz NOT NULL DEFAULT now(),
    finished_at      timestamptz,
    CHECK ((state IN ('queued', 'running')) = (finished_at IS NULL))
);
CREATE INDEX jobs_by_path ON jobs (path, id);
CREATE INDEX jobs_by_state ON jobs (state, id);
CREATE INDEX jobs_deliveries ON jobs (id) WHERE origin = 'delivery';
CREATE INDEX jobs_webhooks ON jobs (webhook_due_at) WHERE webhook_due_at IS NOT NULL;
CREATE UNIQUE INDEX jobs_idempotency ON jobs (idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE job_variants (
    job_id   uuid NOT NULL REFERENCES jobs ON DELETE CASCADE,
    key      text COLLATE "C" NOT NULL,
    position integer NOT NULL,
    config   jsonb NOT NULL,
    state    text NOT NULL CHECK (state IN ('pending', 'ready', 'failed', 'cancelled')),
    cached   boolean NOT NULL,
    outcome  jsonb,
    PRIMARY KEY (job_id, key),
    CHECK ((state IN ('ready', 'failed')) = (outcome IS NOT NULL))
);
-- A key covers the source's path, so it alone finds the jobs that wait for a variant.
CREATE INDEX job_variants_waiting ON job_variants (key) WHERE state = 'pending';

-- Objects that have left the manifest, and are still to be deleted from the store.
CREATE TABLE garbage (
    object_key text COLLATE "C" PRIMARY KEY,
    path       text COLLATE "C" NOT NULL,
    outdated   boolean NOT NULL, -- of a replaced original, so pages may still link to it
    retired_at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX garbage_by_path ON garbage (path);
CREATE INDEX garbage_by_age ON garbage (outdated, retired_at);

CREATE TABLE presets (
    name    text COLLATE "C" PRIMARY KEY,
    match   text NOT NULL,
    query   text NOT NULL,
    dialect text NOT NULL
);

CREATE TABLE backfills (
    id          uuid PRIMARY KEY,
    prefix      text NOT NULL,
    query       text NOT NULL,
    dialect     text NOT NULL,
    state       text NOT NULL CHECK (state IN ('running', 'succeeded', 'cancelled')),
    cursor      text NOT NULL DEFAULT '',
    scanned     bigint NOT NULL DEFAULT 0,
    submitted   bigint NOT NULL DEFAULT 0,
    skipped     bigint NOT NULL DEFAULT 0,
    due_at      timestamptz NOT NULL DEFAULT now(), -- until then, one replica holds it
    created_at  timestamptz NOT NULL DEFAULT now(),
    finished_at timestamptz,
    CHECK ((state = 'running') = (finished_at IS NULL))
);

-- Originals that were fetched from the web. Their bytes are in the derivative store.
CREATE TABLE remotes (
    url           text COLLATE "C" PRIMARY KEY,
    etag          text NOT NULL,
    last_modified text NOT NULL,
    checked_at    timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX remotes_by_age ON remotes (checked_at);

-- Periodic work that one replica at a time should do.
CREATE TABLE chores (
    name   text PRIMARY KEY,
    ran_at timestamptz NOT NULL DEFAULT now()
);
