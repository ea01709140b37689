package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// misses times one 640 px JPEG of each photo, under a name that the server has never seen.
func (s *server) misses(round string) (took []float64) {
	for i, file := range s.b.photos {
		name := fmt.Sprint(round, "-", i)
		s.store(name, must(os.ReadFile(file)))
		took = append(took, timed(func() { fetch(s.url + "/img/" + name + "?w=640&format=jpg") }))
	}
	return took
}

func (b *bench) miss() {
	s := b.serve()
	defer s.stop()
	s.misses("warm")
	var ours, theirs []float64
	for round := range b.rounds {
		theirs = append(theirs, runSharp(sharpOrders{Photos: b.photos, Widths: []int{640}, Format: "jpg", AtOnce: 1}).Each...)
		ours = append(ours, s.misses(fmt.Sprint(round))...)
	}
	fmt.Printf("one 640 px JPEG on a miss: %.2fx sharp's latency (%.0f ms against %.0f ms)\n", median(ratios(ours, theirs)), median(ours), median(theirs))
}

func (b *bench) lanes() {
	s := b.serve()
	defer s.stop()
	sample := func(name string) (took []float64) {
		for round := 0; len(took) < 60; round++ {
			took = append(took, s.misses(fmt.Sprint(name, round))...)
		}
		return took
	}
	s.misses("warm")
	idle := percentile(sample("idle"), 0.95)
	s.store("batch", must(os.ReadFile(b.photos[0])))
	each(6000, 8, func(i int) { s.submit("/batch?w=%d&quality=%d&format=webp", 1500+i/50, 41+i%50) })
	busy := percentile(sample("busy"), 0.95)
	fmt.Printf("p95 of a miss, with %d batch tasks still queued: %.2fx idle (%.0f ms against %.0f ms)\n", s.backlog(), busy/idle, busy, idle)
	check(s.Purge(b.ctx, "batch"))
}

var tinyImage = testimage.JPEG(testimage.Landscape(64, 48, 1))

func (b *bench) tiny() {
	s := b.serve()
	defer s.stop()
	const sources, jobs = 200, 5000
	each(sources, 4, func(i int) { s.upload(fmt.Sprint(i), tinyImage, "") })
	var rates, cpu []float64
	for round := range b.rounds {
		before := s.cpu()
		rates = append(rates, 1000*jobs/timed(func() {
			each(jobs, 16, func(i int) { s.submit("/%d?w=%d&quality=%d", i%sources, 8+i/sources, 50+round) })
			s.drain()
		}))
		cpu = append(cpu, (s.cpu()-before)/jobs)
	}
	fmt.Printf("tiny one-variant jobs, durable: %.0f a second, at %.2f ms of CPU each\n", median(rates), median(cpu))
}

// fill adds sources with ten ready variants and one ended job each.
func (s *server) fill(variants int) {
	ctx := s.b.ctx
	conn := must(pgx.Connect(ctx, strings.TrimSpace(string(must(os.ReadFile(filepath.Join(s.dir, "data", "database-url")))))))
	defer conn.Close(ctx)
	size := func(tables string) (bytes int64) {
		check(conn.QueryRow(ctx, `SELECT sum(pg_total_relation_size(t))::bigint FROM unnest($1::text::regclass[]) t`, tables).Scan(&bytes))
		return bytes
	}
	s.upload("model", tinyImage, "w=1;2;3;4;5;6;7;8;9;10")
	for _, statement := range []string{
		fmt.Sprintf(`INSERT INTO sources (path, version, bytes, info) SELECT 'filler/' || md5(n::text) || '.jpg', version, bytes, info FROM sources, generate_series(1, %d) n`, variants/10),
		`INSERT INTO variants (source_id, key, config, state, on_demand, outcome, settled_at)
		 SELECT s.id, md5(s.path || v.key) || '00000000', config, state, on_demand, outcome, settled_at FROM sources s, variants v WHERE s.path <> 'model'`,
		`INSERT INTO jobs (id, path, version, bytes, info, origin, state, warnings, host, fingerprint, webhook, finished_at)
		 SELECT lpad(to_hex(id), 32, '0')::uuid, path, version, bytes, info, 'api', 'succeeded', '{}', '', '', true, now() FROM sources WHERE path <> 'model'`,
		`INSERT INTO job_variants (job_id, key, position, config, state, cached, outcome)
		 SELECT lpad(to_hex(source_id), 32, '0')::uuid, key, 0, config, state, false, outcome FROM variants WHERE source_id > 1`,
		`VACUUM ANALYZE`, `CHECKPOINT`,
	} {
		must(conn.Exec(ctx, statement))
	}
	fmt.Printf("%d variants: the manifest takes %d bytes a variant, and jobs %d\n", variants, size("{sources,variants}")/int64(variants), size("{jobs,job_variants}")/int64(variants))
}

// scale asks two servers in turn, so that both meet the same noise. A hit is a first one, which reads the manifest.
func (b *bench) scale() {
	servers := []*server{b.serve(), b.serve()}
	for i, s := range servers {
		defer s.stop()
		s.fill([]int{1e3, 1e6}[i])
	}
	var submit, poll, hit [2][]float64
	for n := range 400 {
		for i, s := range servers {
			var job client.Job
			s.store(fmt.Sprint(n), tinyImage)
			submit[i] = append(submit[i], timed(func() { job = s.submit("/%d?w=20", n) }))
			job = s.finished(job, nil)
			poll[i] = append(poll[i], timed(func() { must(s.Job(b.ctx, job.ID, 0)) }))
			hit[i] = append(hit[i], timed(func() { fetch(job.Variants[0].URL) }))
		}
	}
	for i, took := range [][2][]float64{submit, poll, hit} {
		small, large := median(took[0]), median(took[1])
		fmt.Printf("%s with 1,000,000 variants: %.2fx that with 1,000 (%.2f ms against %.2f ms)\n", []string{"submit", "poll", "hit"}[i], large/small, large, small)
	}
}
