package main

import (
	"fmt"
	"os"
	"runtime"
	"sync/atomic"
)

// sizing measures what one original costs a site that wants six widths in three formats.
func (b *bench) sizing() {
	s := b.serve()
	defer s.stop()
	count := float64(len(b.photos))
	for round, query := range []string{"format=avif;webp;jpg", "format=avif;webp;jpg&quality=auto"} {
		var stored atomic.Int64
		before := s.cpu()
		each(len(b.photos), runtime.NumCPU(), func(i int) {
			job := s.upload(fmt.Sprint(round, "/", i), must(os.ReadFile(b.photos[i])), ladder+"&"+query)
			for _, variant := range job.Variants {
				stored.Add(variant.Bytes)
			}
		})
		fmt.Printf("%s: %.1f CPU seconds and %.2f MB an original\n", query, (s.cpu()-before)/count/1000, float64(stored.Load())/count/1e6)
	}
}
