package testimage

import (
	"fmt"
	"image"
	"image/jpeg"
	"os"
)

// PortraitFile is the United States Navy's portrait of Grace Hopper, which is in the public domain.
// Debian's python-matplotlib-data installs it. No drawing would do for a face detector.
const PortraitFile = "/usr/share/matplotlib/mpl-data/sample_data/grace_hopper.jpg"

// PortraitFace is the middle of the face in that picture of 512x600.
var PortraitFace = image.Pt(262, 225)

// Portrait reads PortraitFile.
func Portrait() (image.Image, error) {
	file, err := os.Open(PortraitFile)
	if err != nil {
		return nil, fmt.Errorf("read the portrait, which `scripts/install-packages test` installs on Debian: %w", err)
	}
	defer file.Close()
	return jpeg.Decode(file)
}
