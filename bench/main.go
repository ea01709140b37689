// Command bench measures Offprint against its peers, in one run on one machine. It needs Linux's /proc.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

type bench struct {
	ctx      context.Context
	dir      string
	photos   []string
	rounds   int
	formats  []string
	chart    string
	baseline string // the binary of an earlier commit, or ""
	running  runningFleet
}

var parts = []struct {
	name string
	run  func(*bench)
}{
	{name: "ladders", run: (*bench).ladders},
	{name: "quality", run: (*bench).quality},
	{name: "sizing", run: (*bench).sizing},
	{name: "miss", run: (*bench).miss},
	{name: "hits", run: (*bench).hits},
	{name: "tiny", run: (*bench).tiny},
	{name: "workers", run: (*bench).workers},
	{name: "database", run: (*bench).database},
	{name: "lanes", run: (*bench).lanes},
	{name: "scale", run: (*bench).scale},
	{name: "memory", run: (*bench).memory},
	{name: "iiif", run: (*bench).iiif},
}

func main() {
	var names []string
	for _, part := range parts {
		names = append(names, part.name)
	}
	photos := flag.String("photos", "", "folder of JPEG photos; by default, generated pictures")
	only := flag.String("only", strings.Join(names, ","), "parts to run")
	rounds := flag.Int("rounds", 3, "rounds, of whose ratios the median is reported")
	formats := flag.String("formats", "jpg,webp,avif", "formats of the parts ladders and quality")
	chart := flag.String("chart", "", "SVG file for the curves of the part quality, such as docs/quality.svg")
	baseline := flag.String("baseline", "", "`commit` to measure beside this checkout, in the parts ladders, hits and tiny")
	running := bindRunningFleet()
	flag.Parse()
	chosen := strings.Split(*only, ",")
	if slices.ContainsFunc(chosen, func(name string) bool { return !slices.Contains(names, name) }) {
		log.Fatalf("-only takes some of %s", strings.Join(names, ","))
	}

	b := &bench{
		ctx:     context.Background(),
		dir:     must(os.MkdirTemp("", "offprint-bench-")),
		rounds:  *rounds,
		formats: strings.Split(*formats, ","),
		chart:   *chart,
		running: *running,
	}
	defer os.RemoveAll(b.dir)
	check(os.Chmod(b.dir, 0o755)) // for nginx's own user
	b.findPhotos(*photos)
	if *baseline != "" {
		check(stack.BuildCommit(b.ctx, filepath.Join(b.dir, "baseline"), *baseline))
		b.baseline = filepath.Join(b.dir, "baseline", "offprint")
	}
	fmt.Printf("%d CPUs, libvips %s, %d photos, medians of %d rounds\n", runtime.NumCPU(), vips.Version(), len(b.photos), b.rounds)
	for _, part := range parts {
		if slices.Contains(chosen, part.name) {
			fmt.Printf("\n== %s\n", part.name)
			part.run(b)
		}
	}
}

func (b *bench) findPhotos(folder string) {
	if folder == "" {
		for seed := range uint64(8) {
			b.photos = append(b.photos, b.write(fmt.Sprint("photo-", seed), testimage.JPEG(testimage.Landscape(4032, 3024, seed))))
		}
		return
	}
	for _, entry := range must(os.ReadDir(folder)) {
		if extension := strings.ToLower(filepath.Ext(entry.Name())); extension == ".jpg" || extension == ".jpeg" {
			b.photos = append(b.photos, filepath.Join(folder, entry.Name()))
		}
	}
	if len(b.photos) == 0 {
		panic(folder + " holds no JPEG")
	}
}

func (b *bench) write(name string, content []byte) string {
	file := filepath.Join(b.dir, name)
	check(os.WriteFile(file, content, 0o644))
	return file
}

// check panics, because a benchmark that meets an error has no figure to give.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
