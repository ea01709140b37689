package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/render/codec"
	"github.com/offprint-dev/offprint/internal/render/ssimulacra2"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const (
	qualityWidth  = 900
	defaultTarget = 75
	// sharpDefault stands for an encode that names no quality.
	sharpDefault = 0
)

var (
	targets = []float64{60, 70, defaultTarget, 80, 90}
	// sharpQualities span the targets on most photos. AVIF has fewer, because each takes seconds.
	sharpQualities = map[string][]int{
		"jpg":  {sharpDefault, 20, 30, 42, 55, 68, 87, 92, 96, 99},
		"webp": {sharpDefault, 15, 30, 50, 68, 86, 91, 96, 100},
		"avif": {sharpDefault, 28, 39, 61, 75, 92},
	}
)

// An original is a photo at the width of the comparison, as the lossless file that both sides start from.
type original struct {
	file      string
	content   []byte
	reference *ssimulacra2.Reference
}

// An encoding is a finished file. Its score is measured here, after libvips has decoded it, and its CPU is in milliseconds.
type encoding struct {
	bytes float64
	score float64
	cpu   float64
}

// A search is an encoding that quality=auto chose.
type search struct {
	encoding
	target  float64
	encodes float64
	variant client.Variant
}

// A contest has both sides' work in one format, photo by photo.
type contest struct {
	format        string
	ours          []curve
	theirs        []curve
	searches      []search
	sharpDefaults []encoding
}

func (b *bench) quality() {
	s, stop := b.openQualityServer()
	defer stop()
	originals := make([]original, len(b.photos))
	for i, photo := range b.photos {
		originals[i] = b.newOriginal(fmt.Sprint("original-", i, ".png"), photo)
		defer originals[i].reference.Close()
	}

	var contests []contest
	for _, format := range b.formats {
		s.upload("warm-"+format, originals[0].content, "w=64&quality=auto&format="+format)
		result := b.runContest(s, format, originals)
		result.printBytes()
		result.printLanding()
		result.printCost()
		if format == "avif" {
			s.compareDefaultAVIF(originals, result.sharpDefaults)
		}
		contests = append(contests, result)
	}
	if b.chart != "" {
		check(os.WriteFile(b.chart, drawChart(contests), 0o644))
		fmt.Println("the curves are in", b.chart)
	}
}

func (b *bench) newOriginal(name, photo string) original {
	source := newReference(photo)
	defer source.Close()
	scale := min(1, qualityWidth/float64(source.full.W))
	pixels := must(source.Wrap(source.full).Op("resize", vips.Floats("scale", scale)).Pixels())
	content := must(source.Wrap(pixels).Save("pngsave", vips.Int("compression", 1)))
	return original{file: b.write(name, content), content: content, reference: must(ssimulacra2.NewReference(pictureOf(pixels)))}
}

func pictureOf(pixels *vips.Pixels) codec.Picture {
	return codec.Picture{Width: pixels.W, Height: pixels.H, Bands: pixels.Bands, Samples: pixels.Samples()}
}

func (o original) measure(file []byte, cpu float64) encoding {
	var scope vips.Scope
	defer scope.Close()
	decoded := must(decodeFile(&scope, file).To("srgb").Pixels())
	return encoding{bytes: float64(len(file)), score: must(o.reference.Score(pictureOf(decoded))), cpu: cpu}
}

func (b *bench) runContest(s qualityServer, format string, originals []original) contest {
	result := contest{format: format}
	for _, picture := range originals {
		theirs := b.encodeWithSharp(picture, format)
		result.theirs = append(result.theirs, newCurve(theirs))
		result.sharpDefaults = append(result.sharpDefaults, theirs[slices.Index(sharpQualities[format], sharpDefault)])

		var ours []encoding
		for _, target := range targets {
			found := s.search(picture, format, target)
			result.searches = append(result.searches, found)
			ours = append(ours, found.encoding)
		}
		// A result may land on either side of its target, so the curve may need another point to span the outer targets.
		const beyond = 4
		if lowest := targets[0]; ours[0].score > lowest {
			ours = append(ours, s.search(picture, format, lowest-beyond).encoding)
		}
		if highest := targets[len(targets)-1]; ours[len(targets)-1].score < highest {
			ours = append(ours, s.search(picture, format, highest+beyond/2).encoding)
		}
		result.ours = append(result.ours, newCurve(ours))
	}
	return result
}

type sharpQualityOrders struct {
	Picture   string `json:"picture"`
	Format    string `json:"format"`
	Qualities []int  `json:"qualities"`
	Out       string `json:"out"`
}

func (b *bench) encodeWithSharp(picture original, format string) []encoding {
	orders := sharpQualityOrders{
		Picture:   picture.file,
		Format:    format,
		Qualities: sharpQualities[format],
		Out:       must(os.MkdirTemp(b.dir, "sharp-")),
	}
	node := exec.Command("node", "bench/sharp-quality.js", string(must(json.Marshal(orders))))
	node.Stderr = os.Stderr
	var cpu []float64
	check(json.Unmarshal(must(node.Output()), &cpu))

	var encodings []encoding
	for i, quality := range orders.Qualities {
		file := must(os.ReadFile(filepath.Join(orders.Out, strconv.Itoa(quality))))
		encodings = append(encodings, picture.measure(file, cpu[i]))
	}
	return encodings
}

// encode counts the CPU of the whole server, from the upload to the finished job.
func (s qualityServer) encode(picture original, query string) (client.Variant, encoding) {
	before := s.cpu()
	variant := s.upload(filepath.Base(picture.file), picture.content, query).Variants[0]
	cpu := s.cpu() - before
	return variant, picture.measure(fetch(variant.URL), cpu)
}

func (s qualityServer) search(picture original, format string, target float64) search {
	before := s.qualityEncodes()
	variant, result := s.encode(picture, fmt.Sprintf("format=%s&quality=auto:%g", format, target))
	return search{encoding: result, target: target, encodes: s.qualityEncodes() - before, variant: variant}
}

var qualityEncodesLine = regexp.MustCompile(`(?m)^offprint_quality_encodes_total\S* (\S+)$`)

func (s qualityServer) qualityEncodes() (total float64) {
	for _, line := range qualityEncodesLine.FindAllSubmatch(s.metrics(), -1) {
		total += must(strconv.ParseFloat(string(line[1]), 64))
	}
	return total
}

func (c contest) printBytes() {
	fmt.Printf("%s: bytes at equal score, as geometric means\n", c.format)
	for _, score := range targets {
		ours, theirs := c.spanning(score, score)
		if len(ours) == 0 {
			fmt.Printf("  at %g: no photo where both sides reach it\n", score)
			continue
		}
		ourBytes, _ := meanBytesAt(ours, score)
		theirBytes, _ := meanBytesAt(theirs, score)
		fmt.Printf("  at %g: %.3fx sharp's (%.1f kB against %.1f kB; %d of %d photos)\n",
			score, ourBytes/theirBytes, ourBytes/1000, theirBytes/1000, len(ours), len(c.ours))
	}
}

func (c contest) printLanding() {
	// This is how far from its target the manual lets a result land.
	const below, above = -1.5, 3
	var misses []float64
	var outside, warned int
	var disagreement float64
	for _, found := range c.searches {
		miss := found.score - found.target
		misses = append(misses, miss)
		disagreement = max(disagreement, math.Abs(found.score-found.variant.Score))
		if miss >= below && miss <= above {
			continue
		}
		outside++
		if len(found.variant.Warnings.List()) > 0 {
			warned++
		}
	}
	fmt.Printf("  from the target: median %+.2f, from %+.2f to %+.2f; %d of %d outside %+g to %+d, and %d of those with a warning\n",
		median(misses), slices.Min(misses), slices.Max(misses), outside, len(misses), below, above, warned)
	fmt.Printf("  the server's own scores are within %.2f of these\n", disagreement)
}

func (c contest) printCost() {
	var encodes []float64
	var all, atDefault []encoding
	for _, found := range c.searches {
		encodes = append(encodes, found.encodes)
		all = append(all, found.encoding)
		if found.target == defaultTarget {
			atDefault = append(atDefault, found.encoding)
		}
	}
	fmt.Printf("  encodes a search: %.2f on average, %g at most\n", mean(encodes), slices.Max(encodes))
	ours, theirs := meanEncoding(atDefault).cpu, meanEncoding(c.sharpDefaults).cpu
	fmt.Printf("  CPU of a search for %d: %.2fx sharp's one default encode (%.0f ms against %.0f ms); %.0f ms over all targets\n",
		defaultTarget, ours/theirs, ours, theirs, meanEncoding(all).cpu)
}

func (s qualityServer) compareDefaultAVIF(originals []original, sharpDefaults []encoding) {
	var defaults []encoding
	var gaps []float64
	for i, picture := range originals {
		_, result := s.encode(picture, "format=avif")
		defaults = append(defaults, result)
		gaps = append(gaps, result.score-sharpDefaults[i].score)
	}
	ours, theirs := meanEncoding(defaults), meanEncoding(sharpDefaults)
	fmt.Printf("  with no quality: score %.1f against sharp's %.1f (by photo from %+.1f to %+.1f), %.1f kB against %.1f kB\n",
		ours.score, theirs.score, slices.Min(gaps), slices.Max(gaps), ours.bytes/1000, theirs.bytes/1000)
	fmt.Printf("  with no quality: %.2fx sharp's CPU (%.0f ms against %.0f ms)\n", ours.cpu/theirs.cpu, ours.cpu, theirs.cpu)
}

// meanEncoding has the geometric mean of the bytes, and the arithmetic means of the rest.
func meanEncoding(encodings []encoding) encoding {
	var logBytes, scores, cpu []float64
	for _, one := range encodings {
		logBytes = append(logBytes, math.Log(one.bytes))
		scores = append(scores, one.score)
		cpu = append(cpu, one.cpu)
	}
	return encoding{bytes: math.Exp(mean(logBytes)), score: mean(scores), cpu: mean(cpu)}
}
