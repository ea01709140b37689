-- +goose Up

-- Each row lets one upload in without the API token. Only the hash of its secret is kept, so a dump opens nothing.
CREATE TABLE IF NOT EXISTS upload_tickets (
    secret_hash   bytea PRIMARY KEY,
    path          text NOT NULL,
    query         text NOT NULL,
    max_bytes     bigint NOT NULL,
    create_only   boolean NOT NULL,
    expires_at    timestamptz NOT NULL,
    claimed_by    uuid,                                     -- the try whose file has arrived, and is being stored
    claimed_until timestamptz NOT NULL DEFAULT '-infinity', -- its lease
    job_id        uuid,                                     -- set once the ticket is used
    forget_at     timestamptz NOT NULL
);
CREATE INDEX IF NOT EXISTS upload_tickets_by_age ON upload_tickets (forget_at);
