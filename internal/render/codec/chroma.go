package codec

const (
	// scanGap is the distance between the rows, and between the columns, that are searched for strokes.
	scanGap = 9
	// groundGap is how far before a stroke its ground is looked for. It leaves room for one antialiased pixel.
	groundGap = 2
	// maxStrokeWidth is the widest stroke that loses much of its colour at half the resolution.
	maxStrokeWidth = 4
	// minStrokeContrast is the least difference in Cb and Cr together between a stroke and its ground.
	minStrokeContrast = 56
	// maxGroundNoise is the most that a sample changes between two pixels of a plain ground.
	maxGroundNoise = 2
	// A picture needs minStrokes, and one more for every pixelsPerStroke, so that chance finds in a photo do not count.
	minStrokes      = 24
	pixelsPerStroke = 15_000
)

// NeedsFullChroma reports whether 4:2:0 would smear coloured text or lines.
// It looks for thin strokes on a plain ground of another colour, which photos hardly have.
func NeedsFullChroma(picture Picture) bool {
	if picture.Bands < 3 {
		return false
	}
	const margin = groundGap + 1
	samples := picture.Samples
	across := picture.Bands
	down := picture.Width * picture.Bands
	missing := minStrokes + picture.Width*picture.Height/pixelsPerStroke

	for y := 0; y < picture.Height && missing > 0; y += scanGap {
		missing -= countStrokes(samples, y*down+margin*across, y*down+(picture.Width-maxStrokeWidth)*across, across, across)
	}
	for y := margin; y < picture.Height-maxStrokeWidth && missing > 0; y++ {
		missing -= countStrokes(samples, y*down, (y+1)*down, scanGap*across, down)
	}
	return missing <= 0
}

// countStrokes visits a pixel at every gap from start to end, and counts those where a stroke begins in the direction of step.
func countStrokes(samples []byte, start, end, gap, step int) int {
	count := 0
	for at := start; at < end; at += gap {
		ground := at - groundGap*step
		contrast := chromaDistance(samples[at:at+3], samples[ground:ground+3])
		if contrast < minStrokeContrast || !isPlain(samples[ground:], samples[ground-step:]) {
			continue
		}
		for width := 1; width <= maxStrokeWidth; width++ {
			if chromaDistance(samples[at+width*step:], samples[ground:]) < contrast/2 {
				count++
				break
			}
		}
	}
	return count
}

// chromaDistance adds up the differences in Cb and Cr of two RGB pixels, with BT.601's weights in 256ths.
func chromaDistance(a, b []byte) int {
	red, green, blue := int(a[0])-int(b[0]), int(a[1])-int(b[1]), int(a[2])-int(b[2])
	cb := 128*blue - 43*red - 85*green
	cr := 128*red - 107*green - 21*blue
	return (max(cb, -cb) + max(cr, -cr)) >> 8
}

func isPlain(a, b []byte) bool {
	for band := range 3 {
		if max(a[band], b[band])-min(a[band], b[band]) > maxGroundNoise {
			return false
		}
	}
	return true
}
