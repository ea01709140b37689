package main

import (
	"fmt"
	"os/exec"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// iiif compares a whole pyramid with vips dzsave, and a tile on demand with decoding its source.
func (b *bench) iiif() {
	scan := testimage.JPEG(testimage.Landscape(12248, 8165, 1))
	file := b.write("scan.jpg", scan)
	var ours, theirs, peaks, tiles, decodes []float64
	var job client.Job
	for round := range b.rounds {
		out := fmt.Sprint(b.dir, "/dz", round)
		dzsave := exec.Command("vips", "dzsave", file, out,
			"--layout", "iiif", "--tile-size", "512", "--overlap", "0", "--suffix", ".jpg[Q=80,optimize_coding]")
		theirs = append(theirs, timed(func() { check(dzsave.Run()) }))

		s := b.serve(neverRecycle...)
		must(s.SetPreset(b.ctx, client.Preset{Name: "scans", Match: "whole", Dialect: "iiif", Query: "pyramid"}))
		s.upload("warm", tinyImage, "w=10")
		ours = append(ours, timed(func() { job = s.upload("whole", scan, "") }))
		peaks = append(peaks, s.mebibytes("VmHWM"))

		s.store("on-demand", scan)
		fetch(s.url + "/iiif/3/on-demand/0,0,512,512/512,512/0/default.jpg")
		for i := 1; i <= 20; i++ {
			span := 512 << (i % 3)
			tiles = append(tiles, timed(func() {
				fetch(fmt.Sprintf("%s/iiif/3/on-demand/%d,%d,%d,%[4]d/512,512/0/default.jpg", s.url, span*(i%5), span*(1+i%2), span))
			}))
		}
		s.stop()
		decodes = append(decodes, timed(func() {
			limits := render.Limits{SourcePixels: 300e6, Output: config.Defaults().OutputLimits()}
			source := must(render.Open(render.Input{File: file, Limits: limits}))
			defer source.Close()
			check(source.Decode(nil))
		}))
	}
	fmt.Printf("the %d tiles of a 100-megapixel JPEG: %.2fx the time of vips dzsave (%.0f ms against %.0f ms), in %.0f MiB\n",
		job.Counts.Ready, median(ratios(ours, theirs)), median(ours), median(theirs), median(peaks))
	fmt.Printf("an uncached tile after the first: %.3fx the time to decode the source (%.1f ms against %.0f ms)\n",
		median(tiles)/median(decodes), median(tiles), median(decodes))
}
