package palette

import (
	"cmp"
	"image/color"
	"maps"
	"math"
	"slices"
)

const (
	// Each further colour costs bytes, so a palette stops growing when it meets both of these root mean square distances:
	// that of the pixels whose colours it replaces, and that of all pixels.
	aimOnReplaced = 9
	aimOnAll      = 4
	// It also grows while any colour, however rare, is further off than this.
	aimOnEach = 32
	// A squared distance counts this many times more in a gradient, where it shows as a band, than on an edge.
	smoothFactor = 12
	// A colour that fills one part in commonShare of the picture is kept exactly.
	commonShare = 100
	// Past this many colours a histogram rounds the new ones, which bounds its size and the time to choose a palette.
	mostExactColors = 1 << 14
)

// A Histogram counts the pixels of each colour.
type Histogram map[color.NRGBA]Count

// Count is the pixels of one colour.
type Count struct {
	Pixels int
	smooth int // those that follow a stretch without an edge
}

// Add counts pixels that mostly lie side by side.
func (h Histogram) Add(pixels []color.NRGBA) {
	const (
		flatRun          = 16 // A colour that repeats this often is not rounded.
		smallSquaredStep = 27 // A larger step is an edge.
		edgeReach        = 8  // An edge hides the error of this many pixels after it.
	)
	sinceEdge := 0
	var previous color.NRGBA
	for len(pixels) > 0 {
		pixel, run := pixels[0], 1
		for run < len(pixels) && pixels[run] == pixel {
			run++
		}
		pixels = pixels[run:]
		if SquaredDistance(pixel, previous) > smallSquaredStep {
			sinceEdge = 0
		}
		sinceEdge += run
		smooth := min(max(sinceEdge-edgeReach, 0), run)
		previous = pixel
		if pixel.A == 0 {
			pixel = color.NRGBA{}
		} else if len(h) >= mostExactColors && run < flatRun {
			pixel = rounded(pixel)
		}
		count := h[pixel]
		h[pixel] = Count{Pixels: count.Pixels + run, smooth: count.smooth + smooth}
	}
}

// rounded keeps five bits of each sample, and leaves 0 and 255 as they are.
func rounded(c color.NRGBA) color.NRGBA {
	round := func(sample uint8) uint8 { return sample&0xf8 | sample>>5 }
	return color.NRGBA{R: round(c.R), G: round(c.G), B: round(c.B), A: round(c.A)}
}

// Palette returns the counted colours if they fit, and otherwise as few as stand in for them well. most is at least 128.
func (h Histogram) Palette(most int) []color.NRGBA {
	colors := slices.SortedFunc(maps.Keys(h), func(a, b color.NRGBA) int { return cmp.Compare(pack(a), pack(b)) })
	if len(colors) <= most {
		return colors
	}
	pixels := 0
	for _, count := range h {
		pixels += count.Pixels
	}
	var kept []color.NRGBA
	var opaque, translucent []sample
	replaced, totalWeight := 0, 0
	for _, c := range colors {
		count := h[c]
		if c.A == 0 || count.Pixels*commonShare >= pixels {
			kept = append(kept, c)
			continue
		}
		// The root keeps large areas from taking the colours that thin lines and text need.
		weight := int(math.Sqrt(float64(16 * count.Pixels)))
		replaced += count.Pixels
		totalWeight += weight
		weighted := sample{point: pointOf(c), weight: weight + weight*(smoothFactor-1)*count.smooth/count.Pixels}
		if c.A == 255 {
			opaque = append(opaque, weighted)
		} else {
			translucent = append(translucent, weighted)
		}
	}
	squaredAim := min(aimOnReplaced*aimOnReplaced, aimOnAll*aimOnAll*pixels/replaced)
	for _, group := range divide([][]sample{opaque, translucent}, most-len(kept), squaredAim*totalWeight) {
		kept = append(kept, group.mean.color())
	}
	return kept
}

type sample struct {
	point  point
	weight int
}

// A cluster is the samples that one colour of the palette stands for.
type cluster struct {
	samples []sample
	weight  int
	mean    point
	spread  int  // the weighted sum of squared distances from the mean
	loose   bool // some sample is further than aimOnEach from the mean
	widest  int  // the axis that has most of the spread
}

func newCluster(samples []sample) cluster {
	c := cluster{samples: samples}
	var sums, spreads point
	for i := range samples {
		c.weight += samples[i].weight
		for axis := range sums {
			sums[axis] += samples[i].point[axis] * samples[i].weight
		}
	}
	for axis, sum := range sums {
		c.mean[axis] = (sum + c.weight/2) / c.weight
	}
	for i := range samples {
		for axis := range spreads {
			offset := samples[i].point[axis] - c.mean[axis]
			spreads[axis] += offset * offset * samples[i].weight
		}
		c.loose = c.loose || samples[i].point.squaredDistance(&c.mean) > aimOnEach*aimOnEach
	}
	c.spread = spreads.sum()
	c.widest = slices.Index(spreads[:], slices.Max(spreads[:]))
	return c
}

// halves cuts a cluster that has some spread at its mean, across its widest axis.
func (c cluster) halves() (low, high cluster) {
	cut := c.mean[c.widest]
	isAbove := func(s sample) bool { return s.point[c.widest] > cut }
	if !slices.ContainsFunc(c.samples, isAbove) {
		cut-- // The mean was rounded up to the highest value.
	}
	lows := 0
	for i := range c.samples {
		if !isAbove(c.samples[i]) {
			c.samples[lows], c.samples[i] = c.samples[i], c.samples[lows]
			lows++
		}
	}
	return newCluster(c.samples[:lows]), newCluster(c.samples[lows:])
}

// divide halves the cluster with the most spread, until there are enough clusters or they are tight enough.
func divide(groups [][]sample, most, allowedSpread int) []cluster {
	var clusters []cluster
	for _, group := range groups {
		if len(group) > 0 {
			clusters = append(clusters, newCluster(group))
		}
	}
	for len(clusters) < most {
		worst, spread := 0, 0
		for i, c := range clusters {
			spread += c.spread
			if c.spread > clusters[worst].spread {
				worst = i
			}
		}
		if spread <= allowedSpread {
			worst = slices.IndexFunc(clusters, func(c cluster) bool { return c.loose })
		}
		if worst < 0 {
			break
		}
		low, high := clusters[worst].halves()
		clusters[worst] = low
		clusters = append(clusters, high)
	}
	return clusters
}
