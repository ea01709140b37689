// Package thumbhash sums up a tiny picture for a page to show while the real
// one loads: as a ThumbHash (Evan Wallace's format), and as one colour.
package thumbhash

import (
	"fmt"
	"image"
	"math"
)

// planes holds a picture in the format's colour space: luminance, yellow-blue, red-green and alpha.
type planes struct {
	width, height                          int
	luminance, yellowBlue, redGreen, alpha []float64
	translucent                            bool
}

func separate(picture *image.NRGBA) planes {
	out := planes{width: picture.Rect.Dx(), height: picture.Rect.Dy()}
	var mean [3]float64
	var coverage float64
	eachPixel(picture, func(rgb [3]float64, alpha float64) {
		for c := range mean {
			mean[c] += rgb[c] * alpha
		}
		coverage += alpha
	})
	out.translucent = coverage < float64(out.width*out.height)
	eachPixel(picture, func(rgb [3]float64, alpha float64) {
		for c := range rgb { // what shows through is the mean colour, so that edges add no detail
			rgb[c] = rgb[c]*alpha + mean[c]/max(coverage, 1e-9)*(1-alpha)
		}
		out.luminance = append(out.luminance, (rgb[0]+rgb[1]+rgb[2])/3)
		out.yellowBlue = append(out.yellowBlue, (rgb[0]+rgb[1])/2-rgb[2])
		out.redGreen = append(out.redGreen, rgb[0]-rgb[1])
		out.alpha = append(out.alpha, alpha)
	})
	return out
}

func eachPixel(picture *image.NRGBA, visit func(rgb [3]float64, alpha float64)) {
	for y := picture.Rect.Min.Y; y < picture.Rect.Max.Y; y++ {
		for x := picture.Rect.Min.X; x < picture.Rect.Max.X; x++ {
			c := picture.NRGBAAt(x, y)
			visit([3]float64{float64(c.R) / 255, float64(c.G) / 255, float64(c.B) / 255}, float64(c.A)/255)
		}
	}
}

// spectrum is the low-frequency triangle of a plane's cosine transform.
type spectrum struct {
	mean, peak float64
	waves      []float64
}

func (p planes) transform(plane []float64, across, down int) spectrum {
	var s spectrum
	for v := range down {
		columns := make([]float64, p.width)
		for y := range p.height {
			weight := cosine(v, y, p.height)
			for x := range columns {
				columns[x] += plane[y*p.width+x] * weight
			}
		}
		for u := 0; u*down < across*(down-v); u++ {
			sum := 0.0
			for x, column := range columns {
				sum += column * cosine(u, x, p.width)
			}
			sum /= float64(len(plane))
			if u+v == 0 {
				s.mean = sum
			} else {
				s.waves = append(s.waves, sum)
				s.peak = max(s.peak, math.Abs(sum))
			}
		}
	}
	return s
}

func cosine(frequency, at, length int) float64 {
	return math.Cos(math.Pi * float64(frequency) * (float64(at) + 0.5) / float64(length))
}

// bits packs fields from the lowest bit of the first byte on.
type bits struct {
	data []byte
	used int
}

func (b *bits) put(width, value int) {
	for i := range width {
		if b.used%8 == 0 {
			b.data = append(b.data, 0)
		}
		b.data[b.used/8] |= byte(value>>i&1) << (b.used % 8)
		b.used++
	}
}

// putShare stores a value between 0 and 1.
func (b *bits) putShare(width int, share float64) {
	b.put(width, int(math.Round(min(max(share, 0), 1)*float64(int(1)<<width-1))))
}

func (b *bits) putFlag(on bool) {
	if on {
		b.put(1, 1)
	} else {
		b.put(1, 0)
	}
}

// Encode returns the ThumbHash of a picture of at most 100 pixels a side.
func Encode(picture *image.NRGBA) []byte {
	p := separate(picture)
	detail := 7.0
	if p.translucent {
		detail = 5
	}
	terms := func(side int) int {
		return max(1, int(math.Round(detail*float64(side)/float64(max(p.width, p.height)))))
	}
	across, down := terms(p.width), terms(p.height)
	spectra := []spectrum{
		p.transform(p.luminance, max(across, 3), max(down, 3)),
		p.transform(p.yellowBlue, 3, 3),
		p.transform(p.redGreen, 3, 3),
	}

	var hash bits
	hash.putShare(6, spectra[0].mean)
	hash.putShare(6, (spectra[1].mean+1)/2)
	hash.putShare(6, (spectra[2].mean+1)/2)
	hash.putShare(5, spectra[0].peak)
	hash.putFlag(p.translucent)
	hash.put(3, min(across, down))
	hash.putShare(6, spectra[1].peak)
	hash.putShare(6, spectra[2].peak)
	hash.putFlag(p.width > p.height)
	if p.translucent {
		spectra = append(spectra, p.transform(p.alpha, 5, 5))
		hash.putShare(4, spectra[3].mean)
		hash.putShare(4, spectra[3].peak)
	}
	for _, s := range spectra {
		for _, wave := range s.waves {
			hash.putShare(4, (wave/max(s.peak, 1e-12)+1)/2)
		}
	}
	return hash.data
}

// DominantColor returns "#rrggbb": the mean of the most crowded of 512 colour cells, weighted by opacity.
func DominantColor(picture *image.NRGBA) string {
	type cell struct {
		sum    [3]float64
		weight float64
	}
	var cells [512]cell
	best := &cell{sum: [3]float64{1e-9, 1e-9, 1e-9}, weight: 1e-9} // white, for a picture that is all clear
	eachPixel(picture, func(rgb [3]float64, alpha float64) {
		found := &cells[int(rgb[0]*7.99)<<6|int(rgb[1]*7.99)<<3|int(rgb[2]*7.99)]
		for c := range rgb {
			found.sum[c] += rgb[c] * alpha
		}
		found.weight += alpha
		if found.weight > best.weight {
			best = found
		}
	})
	level := func(c int) int { return int(math.Round(255 * best.sum[c] / best.weight)) }
	return fmt.Sprintf("#%02x%02x%02x", level(0), level(1), level(2))
}
