-- Gives each large table plans.rows rows. None of them is due, so they outlast every clean-up.
CREATE TEMPORARY TABLE n AS SELECT i, 'filled/' || i AS path, md5(i::text) AS key
FROM generate_series(1, current_setting('plans.rows')::int) i;

INSERT INTO sources (id, path, version, bytes) OVERRIDING SYSTEM VALUE SELECT -i, path, 'v', 1 FROM n;
-- A backfill would wait for a backlog in the batch lane, so this one is in the other, behind the workload's own tasks.
INSERT INTO tasks (id, source_id, lane, due_at) OVERRIDING SYSTEM VALUE SELECT 1e9 + i, -i, 'interactive', now() + '1 day' FROM n;
INSERT INTO variants (source_id, key, config, state, task_id, on_demand) SELECT -i, key, '{}', 'pending', 1e9 + i, false FROM n;
INSERT INTO variants (source_id, key, config, state, on_demand, outcome, settled_at)
SELECT -i, key || 'r', '{}', 'ready', true, '{"object": "filled"}', now() + '1 day' FROM n;

-- The oldest jobs are a backlog, then come finished ones, and the newest are deliveries. Other kinds are rare.
CREATE TEMPORARY TABLE timed AS
SELECT n.*, origin, state, (lpad(to_hex((extract(epoch FROM now() - age) * 1000)::bigint), 12, '0') || left(key, 20))::uuid AS id, age
FROM n JOIN (VALUES
    (0, 'api', 'queued', interval '8 days'),
    (1, 'api', 'succeeded', interval '2 days'),
    (2, 'delivery', 'succeeded', interval '1 minute')
) kinds(remainder, origin, state, age) ON i % 3 = remainder;

INSERT INTO jobs (id, path, version, bytes, origin, state, warnings, host, idempotency_key, fingerprint, webhook, webhook_due_at, finished_at)
SELECT id, path, 'v', 1, origin, state, '{}', '', key, '', true,
       CASE WHEN state = 'succeeded' THEN now() + '1 day' END, CASE WHEN state = 'succeeded' THEN now() - age END
FROM timed;
INSERT INTO job_variants (job_id, key, position, config, state, cached) SELECT id, key, 0, '{}', 'pending', false FROM timed;

INSERT INTO garbage (object_key, path, outdated, retired_at) SELECT key, path, true, now() + '1 day' FROM n;
INSERT INTO remotes (url, etag, last_modified, used_at) SELECT path, '', '', now() + '1 day' FROM n;
INSERT INTO missing_sources (path, since) SELECT path, now() + '1 day' FROM n;
INSERT INTO orphan_walks (prefix) VALUES ('filled/');
INSERT INTO orphans (prefix, object_key) SELECT 'filled/', key FROM n;
INSERT INTO upload_tickets (secret_hash, path, query, max_bytes, create_only, expires_at, forget_at)
SELECT decode(key, 'hex'), path, '', 1, false, now() + '1 day', now() + '1 day' FROM n;
INSERT INTO backfill_failures (backfill_id, path, error, failed_at) SELECT md5('filled')::uuid, path, '{}', now() + '1 day' FROM n;
