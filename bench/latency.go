package main

import (
	"fmt"
	"os"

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
	fmt.Printf("one 640 px JPEG on a miss: %.2fx sharp's latency (%.0f ms against %.0f ms)\n",
		median(ratios(ours, theirs)), median(ours), median(theirs))
}

// lanes measures how much a full batch lane slows the misses of the interactive one.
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
	fmt.Printf("p95 of a miss, with %d batch tasks still queued: %.2fx idle (%.0f ms against %.0f ms)\n",
		s.backlog(), busy/idle, busy, idle)
	check(s.Purge(b.ctx, "batch"))
}

var tinyImage = testimage.JPEG(testimage.Landscape(64, 48, 1))

// tiny measures the cost of a job itself, with images that take almost no time to render.
func (b *bench) tiny() {
	servers, stop := b.serveBoth()
	defer stop()
	const sources, jobs = 200, 5000
	for _, s := range servers {
		each(sources, 4, func(i int) { s.upload(fmt.Sprint(i), tinyImage, "") })
	}
	rates, cpu := make([][]float64, len(servers)), make([][]float64, len(servers))
	for round := range b.rounds {
		for n, s := range servers {
			before := s.cpu()
			rates[n] = append(rates[n], 1000*jobs/timed(func() {
				each(jobs, 16, func(i int) { s.submit("/%d?w=%d&quality=%d", i%sources, 8+i/sources, 50+round) })
				s.drain()
			}))
			cpu[n] = append(cpu[n], (s.cpu()-before)/jobs)
		}
	}
	fmt.Printf("tiny one-variant jobs, durable: %.0f a second, at %.2f ms of CPU each\n", median(rates[0]), median(cpu[0]))
	printAgainstBaseline(rates)
}
