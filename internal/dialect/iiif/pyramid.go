package iiif

import (
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
)

// scaleFactors doubles until one tile holds the picture.
func (l Limits) scaleFactors(picture plan.Size) []int {
	factor := 1
	factors := []int{factor}
	for l.Tile*factor < max(picture.W, picture.H) {
		factor *= 2
		factors = append(factors, factor)
	}
	return factors
}

// reduced rounds up, as the API's implementation notes have viewers do.
func reduced(size plan.Size, factor int) plan.Size {
	return plan.Size{W: (size.W + factor - 1) / factor, H: (size.H + factor - 1) / factor}
}

func (l Limits) tileAt(x, y, factor int, picture plan.Size) plan.Rect {
	span := l.Tile * factor
	return plan.Rect{X: x, Y: y, Size: plan.Size{W: min(span, picture.W-x), H: min(span, picture.H-y)}}
}

// sizes are the levels that are small enough to offer whole, smallest first.
func (l Limits) sizes(picture plan.Size) (sizes []plan.Size) {
	for _, factor := range slices.Backward(l.scaleFactors(picture)) {
		size := reduced(picture, factor)
		isSmallest := len(sizes) == 0
		if isSmallest || max(size.W, size.H) <= min(2048, l.Side) {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// snapToTile returns an advertised tile's own size if the request names that
// tile, since a side that is worked out from the other may be rounded differently.
func (l Limits) snapToTile(region plan.Rect, scaled, picture plan.Size, asked size) plan.Size {
	for _, factor := range l.scaleFactors(picture) {
		span := l.Tile * factor
		onGrid := region.X%span == 0 && region.Y%span == 0
		isTile := onGrid && region == l.tileAt(region.X, region.Y, factor, picture)
		if !isTile && region.Size != picture {
			continue
		}
		tile := reduced(region.Size, factor)
		namedBySides := asked.width == tile.W || asked.height == tile.H
		if asked.confined {
			namedBySides = asked.width == tile.W && asked.height == tile.H
		}
		namedByPercent := asked.percent*float64(factor) == 100
		if namedBySides || namedByPercent {
			return tile
		}
	}
	return scaled
}

// Pyramid returns every tile and size that info.json advertises, the coarsest first.
func Pyramid(picture plan.Size, limits Limits, format argumentlist.Format) []argumentlist.Config {
	var configs []argumentlist.Config
	for _, size := range limits.sizes(picture) {
		configs = append(configs, configOf(plan.Rect{Size: picture}, size, picture, format))
	}
	for _, factor := range slices.Backward(limits.scaleFactors(picture)) {
		for y := 0; y < picture.H; y += limits.Tile * factor {
			for x := 0; x < picture.W; x += limits.Tile * factor {
				tile := limits.tileAt(x, y, factor, picture)
				if tile.Size != picture { // the whole picture is among the sizes above
					configs = append(configs, configOf(tile, reduced(tile.Size, factor), picture, format))
				}
			}
		}
	}
	return configs
}
