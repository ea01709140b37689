package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/client"
)

// These statements copy the rows of the one real source, which is named model.
const (
	fillSources = `
		INSERT INTO sources (path, version, bytes, info)
		SELECT 'filler/' || md5(n::text) || '.jpg', version, bytes, info FROM sources, generate_series(1, $1::int) n`
	fillVariants = `
		INSERT INTO variants (source_id, key, config, state, on_demand, outcome, settled_at)
		SELECT s.id, md5(s.path || v.key) || '00000000', config, state, on_demand, outcome, settled_at
		FROM sources s, variants v WHERE s.path <> 'model'`
	fillJobs = `
		INSERT INTO jobs (id, path, version, bytes, info, origin, state, warnings, host, fingerprint, webhook, finished_at)
		SELECT lpad(to_hex(id), 32, '0')::uuid, path, version, bytes, info, 'api', 'succeeded', '{}', '', '', true, now()
		FROM sources WHERE path <> 'model'`
	fillJobVariants = `
		INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome)
		SELECT lpad(to_hex(source_id), 32, '0')::uuid, key, 0, config, state, false, outcome FROM variants WHERE source_id > 1`
)

const sizeOfTables = `SELECT sum(pg_total_relation_size(t))::bigint FROM unnest($1::text::regclass[]) t`

// fill adds sources with ten ready variants and one ended job each.
func (s *server) fill(variants int) {
	ctx := s.b.ctx
	databaseURL := must(os.ReadFile(filepath.Join(s.dir, "data", "database-url")))
	conn := must(pgx.Connect(ctx, strings.TrimSpace(string(databaseURL))))
	defer conn.Close(ctx)

	s.upload("model", tinyImage, "w=1;2;3;4;5;6;7;8;9;10")
	must(conn.Exec(ctx, fillSources, variants/10))
	for _, statement := range []string{fillVariants, fillJobs, fillJobVariants, `VACUUM ANALYZE`, `CHECKPOINT`} {
		must(conn.Exec(ctx, statement))
	}

	bytesPerVariant := func(tables string) int64 {
		var bytes int64
		check(conn.QueryRow(ctx, sizeOfTables, tables).Scan(&bytes))
		return bytes / int64(variants)
	}
	fmt.Printf("%d variants: the manifest takes %d bytes a variant, and jobs %d\n",
		variants, bytesPerVariant("{sources,variants}"), bytesPerVariant("{jobs,job_variants}"))
}

// requestTimes are in milliseconds.
type requestTimes struct {
	submit []float64
	poll   []float64
	hit    []float64
}

// measure submits, polls and fetches one variant of a new source. The hit is a first one, which reads the manifest.
func (t *requestTimes) measure(s *server, source int) {
	var job client.Job
	s.store(fmt.Sprint(source), tinyImage)
	t.submit = append(t.submit, timed(func() { job = s.submit("/%d?w=20", source) }))
	job = s.finished(job)
	t.poll = append(t.poll, timed(func() { must(s.Job(s.b.ctx, job.ID, 0)) }))
	t.hit = append(t.hit, timed(func() { fetch(job.Variants[0].URL) }))
}

// scale compares a small database with a large one. It asks the two servers in turn, so that both meet the same noise.
func (b *bench) scale() {
	smallServer := b.serve()
	defer smallServer.stop()
	largeServer := b.serve()
	defer largeServer.stop()
	smallServer.fill(1e3)
	largeServer.fill(1e6)

	var small, large requestTimes
	for source := range 400 {
		small.measure(smallServer, source)
		large.measure(largeServer, source)
	}
	printScale("submit", median(small.submit), median(large.submit))
	printScale("poll", median(small.poll), median(large.poll))
	printScale("hit", median(small.hit), median(large.hit))
}

func printScale(request string, small, large float64) {
	fmt.Printf("%s with 1,000,000 variants: %.2fx that with 1,000 (%.2f ms against %.2f ms)\n", request, large/small, large, small)
}
