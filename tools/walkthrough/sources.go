package main

import (
	"context"
	"errors"
	"fmt"
	"image"
	"image/color/palette"
	"image/gif"
	"image/png"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
)

// A largeSource is named by its megapixels.
type largeSource struct {
	name  string
	write func(ctx context.Context, file string) error
}

var largeSources = []largeSource{
	{name: "baseline-300.jpg", write: tiles{across: 20, down: 15}.write},
	{name: "progressive-300.jpg", write: tiles{across: 20, down: 15, options: "interlace,subsample-mode=off"}.write},
	{name: "progressive-100.jpg", write: tiles{across: 10, down: 10, options: "interlace,subsample-mode=off"}.write},
	{name: "alpha-300.png", write: tiles{across: 20, down: 15, alpha: true, options: "compression=1"}.write},
	{name: "photo-256.webp", write: tiles{across: 16, down: 16, options: "lossless,effort=0,Q=0"}.write},
	{name: "photo-50.webp", write: tiles{across: 10, down: 5, options: "effort=0"}.write},
	{name: "photo-192.avif", write: tiles{across: 16, down: 12, options: "effort=0"}.write},
	{name: "photo-40.avif", write: tiles{across: 8, down: 5, options: "effort=0"}.write},
	{name: "tiled-300.tif", write: tiles{across: 20, down: 15, options: "tile,compression=jpeg"}.write},
	{name: "plain-90.tif", write: tiles{across: 10, down: 9}.write},
	{name: "frames-300.gif", write: writeAnimation},
	{name: "noise-24.png", write: writeNoise},
}

// file keeps the source in the user's cache, since making it takes far longer than rendering it.
func (s largeSource) file(ctx context.Context) (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "offprint", "largest")
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	file := filepath.Join(dir, s.name)
	if _, err := os.Stat(file); !errors.Is(err, os.ErrNotExist) {
		return file, err
	}
	fmt.Println("Making", file)
	partial := filepath.Join(dir, "partial-"+s.name)
	if err := s.write(ctx, partial); err != nil {
		return "", err
	}
	return file, os.Rename(partial, file)
}

const tileSide = 1000

// tiles is a picture that repeats a gradient of one megapixel.
type tiles struct {
	across, down int
	alpha        bool
	options      string // of the saver in libvips
}

func (t tiles) write(ctx context.Context, file string) error {
	tile := image.NewNRGBA(image.Rect(0, 0, tileSide, tileSide))
	for i := 0; i < len(tile.Pix); i += 4 {
		x, y := uint8((i/4%tileSide/4)&0xff), uint8((i/4/tileSide/4)&0xff)
		copy(tile.Pix[i:], []uint8{x, y, 128, 255})
		if t.alpha {
			tile.Pix[i+3] = x
		}
	}
	tileFile := file + ".tile.png"
	if err := writePNG(tileFile, tile); err != nil {
		return err
	}
	defer os.Remove(tileFile)
	vips := exec.CommandContext(ctx, "vips", "replicate", tileFile, file+"["+t.options+"]", strconv.Itoa(t.across), strconv.Itoa(t.down))
	vips.Stderr = os.Stderr
	return vips.Run()
}

// writeNoise makes what no encoder can shrink, so that the variants' files are as large as they can be.
func writeNoise(_ context.Context, file string) error {
	noise := image.NewNRGBA(image.Rect(0, 0, 6000, 4000))
	if _, err := rand.NewChaCha8([32]byte{}).Read(noise.Pix); err != nil {
		return err
	}
	return writePNG(file, noise)
}

func writePNG(name string, picture image.Image) error {
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	encoder := png.Encoder{CompressionLevel: png.NoCompression}
	return errors.Join(encoder.Encode(file, picture), file.Close())
}

// writeAnimation draws a diagonal line, one piece a frame.
func writeAnimation(_ context.Context, name string) error {
	const frames, step = 300, 3
	var animation gif.GIF
	for i := range frames {
		bounds := image.Rect(i*step, i*step, i*step+100, i*step+100)
		if i == 0 {
			bounds = image.Rect(0, 0, tileSide, tileSide)
		}
		frame := image.NewPaletted(bounds, palette.Plan9)
		for pixel := range frame.Pix {
			frame.Pix[pixel] = uint8(i & 0xff)
		}
		animation.Image = append(animation.Image, frame)
		animation.Delay = append(animation.Delay, 4)
	}
	file, err := os.Create(name)
	if err != nil {
		return err
	}
	return errors.Join(gif.EncodeAll(file, &animation), file.Close())
}
