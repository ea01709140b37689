package main

import (
	"bytes"
	"fmt"
	"io"
	"os"

	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// Render processes are never replaced here, so that their peaks can be read, and no recycling hides a leak.
var neverRecycle = []string{"OFFPRINT_CHILD_MEMORY=100GiB", "OFFPRINT_CHILD_TASKS=1000000"}

func (b *bench) memory() {
	huge := testimage.JPEG(testimage.Landscape(17320, 11548, 1))
	b.growth("a six-width ladder of a 200-megapixel JPEG", huge, func(s *server, file []byte) { s.upload("a", file, ladder) })

	// The height and the width stand five bytes after the start-of-frame marker. Both become 60,000.
	bomb := bytes.Clone(tinyImage)
	frameHeader := bytes.Index(bomb, []byte{0xff, 0xc0})
	copy(bomb[frameHeader+5:], "\xea\x60\xea\x60")
	b.growth("refusing a small file that claims 3,600 megapixels", bomb, func(s *server, file []byte) {
		job := must(s.Upload(b.ctx, "a", bytes.NewReader(file), "w=100"))
		job = must(s.Wait(b.ctx, job.ID))
		if refusal := job.Variants[0].Error; refusal.Code != "source_too_large" {
			panic(refusal.Message)
		}
	})
	b.growth("an upload of 500 MiB", tinyImage, func(s *server, file []byte) {
		zeros := must(os.Open("/dev/zero"))
		defer zeros.Close()
		padded := io.MultiReader(bytes.NewReader(file), io.LimitReader(zeros, 500<<20))
		s.finished(must(s.Upload(b.ctx, "a", padded, "")))
	})
	b.soak("with the default recycling")
	b.soak("without recycling", neverRecycle...)
}

// growth prints how far one piece of work raises the peak memory of a fresh server.
func (b *bench) growth(what string, file []byte, work func(*server, []byte)) {
	s := b.serve(neverRecycle...)
	defer s.stop()
	s.upload("warm", tinyImage, "w=10")
	before := s.mebibytes("VmHWM")
	took := timed(func() { work(s, file) })
	fmt.Printf("%s: %.0f ms; the peaks of all processes sum to %.0f MiB, %.0f more than before\n",
		what, took, s.mebibytes("VmHWM"), s.mebibytes("VmHWM")-before)
}

// soak prints the resident memory in the course of many renders, in which a leak shows as a steady rise.
func (b *bench) soak(how string, env ...string) {
	s := b.serve(env...)
	defer s.stop()
	seed := testimage.JPEG(testimage.Landscape(900, 600, 1))
	job := s.upload("seed", seed, "rotate=0;10&format=jpg;png;webp;avif;gif;tiff;heic&quality=40")
	for i, v := range job.Variants {
		s.store(fmt.Sprint(i), fetch(v.URL))
	}
	effects := []string{
		"webp", "jpg&blur=3", "png&rotate=20", "avif&h=90", "gif&grayscale",
		"jpg&tint=f80&h=200&position=attention", "tiff&hue=40", "webp&median=3", "jpg&strip=false",
	}
	fmt.Printf("resident MiB after each 500 of 5,000 mixed renders, %s:", how)
	for batch := range 10 {
		each(500, 8, func(i int) {
			s.submit("/%d?w=%d&quality=%d&%s", i%len(job.Variants), 40+i, 50+batch, effects[i%len(effects)])
		})
		s.drain()
		fmt.Printf(" %.0f", s.mebibytes("VmRSS"))
	}
	fmt.Println()
}
