package search

import "github.com/offprint-dev/offprint/internal/render/codec"

// tileSide is large enough for the metric's coarsest scale, and a multiple of every codec's block.
const tileSide = 256

// Sample returns tiles from all over a picture, laid side by side in a square of about the given side.
// It stands in for a picture that is too large to be scored whole. Pictures of one size give the same tiles.
func Sample(picture codec.Picture, side int) codec.Picture {
	tileWidth, tileHeight := min(tileSide, picture.Width), min(tileSide, picture.Height)
	columns, rows := picture.Width/tileWidth, picture.Height/tileHeight
	available := columns * rows
	across := min(side/tileWidth, available)
	down := min(side/tileHeight, available/across)

	sample := codec.Picture{Width: across * tileWidth, Height: down * tileHeight, Bands: picture.Bands}
	sample.Samples = make([]byte, sample.Width*sample.Height*sample.Bands)
	count := across * down
	for i := range count {
		// Each tile comes from its own stretch of the picture. Its place in that stretch varies, or the tiles would line up in columns.
		start, end := i*available/count, (i+1)*available/count
		const scatter = 7919
		chosen := start + i*scatter%(end-start)
		for y := range tileHeight {
			from := offset(picture, chosen%columns*tileWidth, chosen/columns*tileHeight+y)
			to := offset(sample, i%across*tileWidth, i/across*tileHeight+y)
			copy(sample.Samples[to:], picture.Samples[from:][:tileWidth*picture.Bands])
		}
	}
	return sample
}

func offset(picture codec.Picture, x, y int) int { return (y*picture.Width + x) * picture.Bands }
