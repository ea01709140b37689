package icc

import (
	"fmt"
	"math"
)

// TableSize is the length of a Shaper's tables. It puts an entry on every 8-bit value.
const TableSize = 255*16 + 1

// A Shaper leads from samples to linear sRGB, in which 1 is white. Its steps run in the order of its fields.
type Shaper struct {
	// Curves turn the samples of each band, spread evenly over the table, into light.
	Curves [3][]float32
	Matrix [3][3]float32
	// Contrast, if not zero, multiplies a colour by its luminance to this power, and by Peak.
	Contrast float32
	// Peak is the brightest light of an HDR picture, and zero for any other.
	Peak float32
	// Gains dim a colour to at most white. They are spread evenly over the square root of its brightest band's share of Peak.
	Gains []float32
}

func sampled(curve func(float64) float64) []float32 {
	table := make([]float32, TableSize)
	for i := range table {
		table[i] = float32(curve(float64(i) / (TableSize - 1)))
	}
	return table
}

// These are in candela a square metre.
const (
	referenceWhite = 203 // the white of paper and of text in HDR, by ITU-R BT.2408
	usualPeak      = 1000
	pqPeak         = 10000
)

// ToneMapper returns the Shaper of an HDR picture. Peak is its brightest light in candela a square metre, or zero if the file does not say.
func ToneMapper(code CICP, peak float64) (Shaper, error) {
	space, _ := code.Space()
	linear, err := space.Profile(3)
	if err != nil {
		return Shaper{}, fmt.Errorf("build the profile of primaries %d: %w", code.Primaries, err)
	}
	shaper, ok := ShaperOf(linear)
	if !ok {
		return Shaper{}, errBroken
	}
	curve := sampled(func(v float64) float64 { return fromPQ(v) / referenceWhite })
	if code.Transfer == TransferHLG {
		// HLG holds the light of the scene, which a display of 1000 candela shows with a gamma of 1.2.
		curve = sampled(fromHLG)
		shaper.Contrast = 0.2
		peak = usualPeak
	}
	if peak == 0 {
		peak = usualPeak
	}
	peak = min(max(peak, referenceWhite), pqPeak)
	shaper.Curves = [3][]float32{curve, curve, curve}
	shaper.Peak = float32(peak / referenceWhite)
	shaper.Gains = sampled(func(root float64) float64 { return gain(root*root*peak, peak) })
	return shaper, nil
}

// gain follows the curve of ITU-R BT.2390: shadows and middle tones stay, and a spline bends the rest to end at white.
func gain(light, peak float64) float64 {
	signal := toPQ(light) / toPQ(peak)
	white := toPQ(referenceWhite) / toPQ(peak)
	knee := 1.5*white - 0.5
	if signal <= knee {
		return 1
	}
	t := (signal - knee) / (1 - knee)
	bent := (2*t*t*t-3*t*t+1)*knee + (t*t*t-2*t*t+t)*(1-knee) + (3*t*t-2*t*t*t)*white
	return fromPQ(bent*toPQ(peak)) / light
}

// The constants of SMPTE ST 2084.
const (
	pqM1 = 2610.0 / 16384
	pqM2 = 2523.0 / 32
	pqC1 = 3424.0 / 4096
	pqC2 = 2413.0 / 128
	pqC3 = 2392.0 / 128
)

func fromPQ(signal float64) float64 {
	root := math.Pow(signal, 1/pqM2)
	return pqPeak * math.Pow(max(root-pqC1, 0)/(pqC2-pqC3*root), 1/pqM1)
}

func toPQ(light float64) float64 {
	power := math.Pow(light/pqPeak, pqM1)
	return math.Pow((pqC1+pqC2*power)/(1+pqC3*power), pqM2)
}

// fromHLG returns the light of the scene, from 0 to 1, by ITU-R BT.2100.
func fromHLG(signal float64) float64 {
	const a, b, c = 0.17883277, 0.28466892, 0.55991073
	if signal <= 0.5 {
		return signal * signal / 3
	}
	return (math.Exp((signal-c)/a) + b) / 12
}
