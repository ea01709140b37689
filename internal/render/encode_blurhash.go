package render

import (
	"github.com/bbrks/go-blurhash"

	"github.com/offprint-dev/offprint/internal/render/vips"
)

func encodeBlurHash(image vips.Image) ([]byte, error) {
	const longestSide, termsAcross, termsDown = 64, 4, 3
	size := image.Size()
	factor := min(1, longestSide/float64(max(size.W, size.H)))
	small, err := stretched(image, size.Scaled(factor)).Pixels()
	if err != nil {
		return nil, err
	}
	hash, err := blurhash.Encode(termsAcross, termsDown, toNRGBA(small))
	return []byte(hash), err
}
