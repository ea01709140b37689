package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"

	"github.com/offprint-dev/offprint/client"
)

const ladder = "w=320;640;960;1280;1600;1920"

// settingsOfSharp are the settings that the peer is given, where they differ from Offprint's defaults.
var settingsOfSharp = map[string]string{"avif": "&quality=50&effort=1&subsampling=420"}

var widths = []int{320, 640, 960, 1280, 1600, 1920}

func (b *bench) ladders() {
	servers, stop := b.serveBoth()
	defer stop()
	// Enough to keep every CPU busy for most of a round.
	files := slices.Repeat(b.photos, (16*runtime.NumCPU()-1)/len(b.photos)+1)
	var photos [][]byte
	for _, file := range files {
		photos = append(photos, must(os.ReadFile(file)))
	}
	for _, s := range servers {
		each(runtime.NumCPU(), runtime.NumCPU(), func(i int) { s.upload(fmt.Sprint("warm-", i), photos[0], "w=100") })
	}

	for _, format := range b.formats {
		b.compareLadders(servers, format, files, photos)
	}
}

// compareLadders renders the same photos in one format with sharp, which reads the files, and with Offprint, which gets their content.
func (b *bench) compareLadders(servers []*server, format string, files []string, photos [][]byte) {
	query := ladder + "&format=" + format + settingsOfSharp[format]
	atOnce := 2 * runtime.NumCPU()
	sharpDir := must(os.MkdirTemp(b.dir, "sharp-"))
	count := float64(len(photos))
	jobs := make([]client.Job, len(photos))
	rates, cpu := make([][]float64, len(servers)), make([][]float64, len(servers))
	var theirRates, theirCPU []float64
	for round := range b.rounds {
		theirs := runSharp(sharpOrders{Photos: files, Widths: widths, Format: format, AtOnce: atOnce, Out: sharpDir})
		theirRates = append(theirRates, 1000*count/theirs.Wall)
		theirCPU = append(theirCPU, theirs.CPU)

		for n, s := range slices.Backward(servers) { // This checkout runs last, so the jobs that are kept are its own.
			before := s.cpu()
			rates[n] = append(rates[n], 1000*count/timed(func() {
				each(len(photos), atOnce, func(i int) { jobs[i] = s.upload(fmt.Sprint(format, round, "/", i), photos[i], query) })
			}))
			cpu[n] = append(cpu[n], s.cpu()-before)
		}
	}
	fmt.Printf("%s: %.2fx sharp's ladders a second (%.1f against %.1f); ",
		format, median(ratios(rates[0], theirRates)), median(rates[0]), median(theirRates))
	fmt.Printf("CPU a photo %.0f ms against %.0f ms\n", median(cpu[0])/count, median(theirCPU)/count)
	printAgainstBaseline(rates)

	servers[0].printStages(format, photos[:len(b.photos)], query)
	b.compareQuality(jobs, sharpDir)
}

// printStages sends one photo at a time, so that the server's own clocks measure work and no waiting.
func (s *server) printStages(folder string, photos [][]byte, query string) {
	count := float64(len(photos))
	before := fetch(s.url + "/metrics")
	whole := timed(func() {
		each(len(photos), 1, func(i int) { s.upload(fmt.Sprint(folder, "/", i), photos[i], query) })
	}) / count
	after := fetch(s.url + "/metrics")
	spent := func(stage string) float64 {
		sum := regexp.MustCompile(`stage_seconds_sum{stage="` + stage + `"} (\S+)`)
		seconds := func(metrics []byte) float64 {
			return must(strconv.ParseFloat(string(sum.FindSubmatch(metrics)[1]), 64))
		}
		return 1000 * (seconds(after) - seconds(before)) / count
	}
	decode, transform, encode := spent("decode"), spent("transform"), spent("encode")
	fmt.Printf("  a photo alone: decode %.0f ms, resize and colour %.0f ms, encode %.0f ms, the rest %.0f ms; %.2fx decode plus encode\n",
		decode, transform, encode, whole-decode-transform-encode, whole/(decode+encode))
}

func (b *bench) compareQuality(jobs []client.Job, sharpDir string) {
	var ourBytes, theirBytes, ourSSIM, theirSSIM, worst float64
	count := float64(len(b.photos) * len(widths))
	for photo, file := range b.photos {
		reference := newReference(file)
		for step, variant := range jobs[photo].Variants {
			ourFile := fetch(variant.URL)
			theirFile := must(os.ReadFile(filepath.Join(sharpDir, strconv.Itoa(photo*len(widths)+step))))
			ourBytes += float64(len(ourFile))
			theirBytes += float64(len(theirFile))

			ourScore := reference.ssim(ourFile)
			theirScore := reference.ssim(theirFile)
			ourSSIM += ourScore / count
			theirSSIM += theirScore / count
			worst = max(worst, theirScore-ourScore)
		}
		reference.Close()
	}
	fmt.Printf("  bytes %+.1f%% against sharp; mean SSIM %.4f against %.4f, and at worst %.4f below sharp's\n",
		100*(ourBytes/theirBytes-1), ourSSIM, theirSSIM, worst)
}
