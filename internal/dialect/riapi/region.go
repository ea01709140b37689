package riapi

import (
	"fmt"
	"math"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
)

// region reads the part of the source that is kept: a page, and a rectangle of it.
func (p *parser) region() {
	isPage := func(n int) bool { return n >= 1 && n <= 100000 }
	p.config.Page, _ = p.integer("frame", isPage)
	if page, _ := p.integer("page", isPage); page > 1 { // The first page is the default, but the first frame is a still.
		p.config.Page = page
	}

	unitsAcross, _ := p.decimal("cropxunits", 0, math.MaxInt32)
	unitsDown, _ := p.decimal("cropyunits", 0, math.MaxInt32)
	byMargins := params.Choice(&p.Set, "cropmode", map[string]bool{"percentage": true})
	if p.cropsToTheBox() {
		return
	}
	region, _ := params.Get(&p.Set, "crop", func(text string) (argumentlist.Region, bool) {
		edges, ok := decimals(text, 4)
		if !ok {
			return "", false
		}
		left, top, right, bottom := edges[0], edges[1], edges[2], edges[3]
		if byMargins { // ImageProcessor gives the share that is cut from each side.
			return shareBetween(left, top, 1-right, 1-bottom)
		}
		if unitsAcross == 0 && unitsDown == 0 {
			return pixelsBetween(left, top, right, bottom)
		}
		if unitsAcross == 0 || unitsDown == 0 { // A Region cannot mix pixels and shares.
			return "", false
		}
		left, right = sharesOf(left, right, unitsAcross)
		top, bottom = sharesOf(top, bottom, unitsDown)
		return shareBetween(left, top, right, bottom)
	})
	if region != "pct:0,0,100,100" && region != "edges:0,0,0,0" { // the whole picture needs no region
		p.config.Region = region
	}
}

func pixelsBetween(left, top, right, bottom float64) (argumentlist.Region, bool) {
	return argumentlist.ParseRegion(fmt.Sprintf("edges:%.0f,%.0f,%.0f,%.0f", left, top, right, bottom))
}

// sharesOf divides two edges by the length of their axis. A negative edge, and a far one of 0, count from the axis's end.
func sharesOf(near, far, length float64) (nearShare, farShare float64) {
	if near < 0 {
		near += length
	}
	if far <= 0 {
		far += length
	}
	return near / length, far / length
}

func shareBetween(left, top, right, bottom float64) (argumentlist.Region, bool) {
	percent := func(share float64) float64 { return 100 * min(max(share, 0), 1) }
	x, y := percent(left), percent(top)
	return argumentlist.ParseRegion(fmt.Sprintf("pct:%.4f,%.4f,%.4f,%.4f", x, y, percent(right)-x, percent(bottom)-y))
}
