package main

import (
	"bytes"
	"fmt"
	"math"
	"strings"
)

// The chart has a panel for each format, side by side. Lengths are in pixels.
const (
	chartHeight = 380
	panelWidth  = 300
	plotLeft    = 50
	plotRight   = panelWidth - 14
	plotTop     = 84
	plotBottom  = chartHeight - 48

	lowestScore  = 60
	highestScore = 90
	// A photo is drawn if both sides span the scores from the lowest to this one. A line ends where one of its photos does.
	commonScore = 80

	ourStyle   = `stroke="#0b63c5" stroke-width="2.5"`
	theirStyle = `stroke="#c8570a" stroke-width="2" stroke-dasharray="6 3"`
)

var panelTitles = map[string]string{"jpg": "JPEG against mozjpeg", "webp": "WebP", "avif": "AVIF"}

// A chart has one logarithmic scale of bytes for all panels, so that formats can be compared too.
type chart struct {
	svg        bytes.Buffer
	leastBytes float64
	mostBytes  float64
}

type panel struct {
	title  string
	ours   []encoding
	theirs []encoding
}

func drawChart(contests []contest) []byte {
	c := &chart{leastBytes: math.Inf(1)}
	var panels []panel
	for _, result := range contests {
		ours, theirs := result.spanning(lowestScore, commonScore)
		title := fmt.Sprintf("%s, %d of %d photos", panelTitles[result.format], len(ours), len(result.ours))
		next := panel{title: title, ours: meanLine(ours), theirs: meanLine(theirs)}
		c.makeRoom(next.ours)
		c.makeRoom(next.theirs)
		panels = append(panels, next)
	}

	width := panelWidth * max(len(panels), 2)
	c.add(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d"`, width, chartHeight)
	c.add(`font-family="sans-serif" font-size="12" fill="#222">`)
	c.add(`<rect width="100%%" height="100%%" fill="#fff"/>`)
	c.add(`<text x="12" y="22" font-size="15" font-weight="bold">Quality for the bytes, on photos %d pixels wide</text>`, qualityWidth)
	c.add(`<path d="M12 40h28" %s/><text x="46" y="44">Offprint, quality=auto</text>`, ourStyle)
	c.add(`<path d="M200 40h28" %s/><text x="234" y="44">sharp</text>`, theirStyle)
	c.add(`<text x="296" y="44" fill="#666">Further left is smaller.</text>`)
	c.add(`<text transform="translate(16 %d) rotate(-90)" text-anchor="middle">SSIMULACRA2 score</text>`, (plotTop+plotBottom)/2)
	for i, next := range panels {
		c.add(`<g transform="translate(%d)">`, i*panelWidth)
		c.add(`<text x="%d" y="%d" font-weight="bold">%s</text>`, plotLeft-20, plotTop-14, next.title)
		c.drawAxes()
		c.drawLine(next.theirs, theirStyle)
		c.drawLine(next.ours, ourStyle)
		c.add(`</g>`)
	}
	c.add(`</svg>`)
	return c.svg.Bytes()
}

func meanLine(curves []curve) []encoding {
	var line []encoding
	for score := float64(lowestScore); score <= highestScore; score++ {
		if size, reached := meanBytesAt(curves, score); reached {
			line = append(line, encoding{bytes: size, score: score})
		}
	}
	return line
}

func (c *chart) makeRoom(line []encoding) {
	const margin = 1.1
	for _, point := range line {
		c.leastBytes = min(c.leastBytes, point.bytes/margin)
		c.mostBytes = max(c.mostBytes, point.bytes*margin)
	}
}

func (c *chart) add(format string, args ...any) {
	fmt.Fprintf(&c.svg, format+"\n", args...)
}

func (c *chart) x(size float64) float64 {
	return plotLeft + (plotRight-plotLeft)*math.Log(size/c.leastBytes)/math.Log(c.mostBytes/c.leastBytes)
}

func (c *chart) y(score float64) float64 {
	return plotBottom - (plotBottom-plotTop)*(score-lowestScore)/(highestScore-lowestScore)
}

func (c *chart) drawAxes() {
	for score := float64(lowestScore); score <= highestScore; score += 5 {
		c.add(`<path d="M%d %.1fH%d" stroke="#ddd"/>`, plotLeft, c.y(score), plotRight)
		c.add(`<text x="%d" y="%.1f" text-anchor="end">%g</text>`, plotLeft-6, c.y(score)+4, score)
	}
	for decade := 1000.0; decade <= c.mostBytes; decade *= 10 {
		for _, size := range []float64{decade, 2 * decade, 3 * decade, 5 * decade} {
			if size < c.leastBytes || size > c.mostBytes {
				continue
			}
			c.add(`<path d="M%.1f %dV%d" stroke="#ddd"/>`, c.x(size), plotTop, plotBottom)
			c.add(`<text x="%.1f" y="%d" text-anchor="middle">%g</text>`, c.x(size), plotBottom+16, size/1000)
		}
	}
	c.add(`<text x="%d" y="%d" text-anchor="middle">kB, geometric mean</text>`, (plotLeft+plotRight)/2, plotBottom+36)
}

func (c *chart) drawLine(line []encoding, style string) {
	var points []string
	for _, point := range line {
		points = append(points, fmt.Sprintf("%.1f,%.1f", c.x(point.bytes), c.y(point.score)))
	}
	c.add(`<polyline points="%s" fill="none" stroke-linejoin="round" %s/>`, strings.Join(points, " "), style)
}
