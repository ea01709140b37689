package vips

import (
	"math"
	"sync"

	"github.com/offprint-dev/offprint/argumentlist"
)

const linear argumentlist.Kernel = "linear"

// tableSteps is how many values of a kernel are kept for each unit of distance.
const tableSteps = 1024

var kernels = map[argumentlist.Kernel]func() []float64{
	linear:                tabulated(1, func(x float64) float64 { return 1 - x }),
	argumentlist.Cubic:    cubic(0, 0.5),
	argumentlist.Mitchell: cubic(1.0/3, 1.0/3),
	argumentlist.Lanczos2: lanczos(2),
	argumentlist.Lanczos3: lanczos(3),
}

func tabulated(radius int, kernel func(distance float64) float64) func() []float64 {
	return sync.OnceValue(func() []float64 {
		table := make([]float64, radius*tableSteps)
		for i := range table {
			table[i] = kernel(float64(i) / tableSteps)
		}
		return table
	})
}

func lanczos(lobes int) func() []float64 {
	sinc := func(x float64) float64 {
		if x == 0 {
			return 1
		}
		return math.Sin(math.Pi*x) / (math.Pi * x)
	}
	return tabulated(lobes, func(x float64) float64 { return sinc(x) * sinc(x/float64(lobes)) })
}

// cubic is Mitchell and Netravali's family.
func cubic(b, c float64) func() []float64 {
	return tabulated(2, func(x float64) float64 {
		if x < 1 {
			return ((12-9*b-6*c)*x*x*x + (-18+12*b+6*c)*x*x + 6 - 2*b) / 6
		}
		return ((-b-6*c)*x*x*x + (6*b+30*c)*x*x + (-12*b-48*c)*x + 8*b + 24*c) / 6
	})
}

// An axis is one direction of a resize.
type axis struct {
	kernel argumentlist.Kernel
	level  int     // how often the input was halved
	start  float64 // of the stretch of input that is resized
	length float64 // of that stretch
	extent float64 // of the whole line of input
	count  int     // samples of output
}

// A filter is an axis as weights; see OpFilter.
type filter struct {
	starts  []int32
	weights []int16
	taps    int
}

// filters lets the channels of a picture share their weights.
type filters map[axis]filter

func (known filters) of(a axis) filter {
	if _, has := known[a]; !has {
		known[a] = a.filter()
	}
	return known[a]
}

// available returns the samples in the whole line of input.
func (a axis) available() int { return int(math.Ceil(a.extent)) }

func (a axis) centre(i int) float64 { return a.start + (float64(i)+0.5)*a.length/float64(a.count) }

func (a axis) nearest() filter {
	f := filter{
		starts:  make([]int32, a.count),
		weights: make([]int16, 2*a.count),
		taps:    2,
	}
	for i := range f.starts {
		f.starts[i] = int32(min(int(a.centre(i)), a.available()-1))
		f.weights[2*i] = wholeWeight
	}
	return f
}

// filter reads an area's neighbours too, so tiles meet without a seam.
func (a axis) filter() filter {
	if a.kernel == argumentlist.Nearest {
		return a.nearest()
	}
	table := kernels[a.kernel]()
	stretch := max(a.length/float64(a.count), 1) // shrinking widens the kernel
	radius := float64(len(table)/tableSteps) * stretch
	if a.level > 0 {
		radius++ // sharpening reaches one sample further
	}
	toIndex := tableSteps / stretch
	sharpening := a.sharpening()
	reach := int(math.Ceil(2 * radius))
	available := a.available()
	span := min(reach, available)
	f := filter{starts: make([]int32, a.count), taps: span + span%2}
	f.weights = make([]int16, a.count*f.taps)
	plain := make([]float64, reach+2) // with a zero at each end
	exact := make([]float64, span)
	for i := range f.starts {
		centre := a.centre(i) - 0.5
		first := int(math.Floor(centre-radius)) + 1
		clear(plain)
		for k := range reach {
			if index := int(math.Abs(float64(first+k)-centre)*toIndex + 0.5); index < len(table) {
				plain[k+1] = table[index]
			}
		}

		start := min(max(first, 0), available-span)
		total := 0.0
		clear(exact)
		for k := range reach {
			weight := plain[k+1] + sharpening*(2*plain[k+1]-plain[k]-plain[k+2])
			if at := first + k; at < 0 || at >= available-1 {
				weight *= a.shareAtEdge(at)
			}
			exact[min(max(first+k, 0), available-1)-start] += weight
			total += weight
		}
		f.starts[i] = int32(start)
		quantize(exact, wholeWeight/total, f.weights[i*f.taps:])
	}
	return f
}

// shareAtEdge says how much the line's last sample, or a place outside the line, counts. The source's own edge repeats, as in
// libvips. A level's does not: a sample there may stand for one column of the source, which would then outweigh a hundred others.
func (a axis) shareAtEdge(at int) float64 {
	if a.level == 0 {
		return 1
	}
	if at == a.available()-1 {
		return lastShare(a.extent)
	}
	return 0
}

// sharpening returns how strongly the kernel must sharpen to undo the softness of the halvings in halve.c.
// It matches their loss exactly at one frequency, in the upper middle of what the output can show.
func (a axis) sharpening() float64 {
	frequency := min(0.28*float64(a.count)/a.length, 0.25) // in cycles a sample of this level
	kept := 1.0
	for halving := 1; halving <= a.level; halving++ {
		kept *= math.Pow(math.Cos(math.Pi*frequency/float64(int(1)<<halving)), 5)
	}
	sine := math.Sin(math.Pi * frequency)
	return (1/kept - 1) / (4 * sine * sine)
}

// quantize rounds the running sum, so that the weights add up to exactly one and a flat colour stays as it is.
func quantize(exact []float64, scale float64, weights []int16) {
	sum, given := 0.0, 0
	for k, weight := range exact {
		sum += weight * scale
		rounded := int(math.Floor(sum + 0.5))
		weights[k] = int16(rounded - given)
		given = rounded
	}
}
