// Command gallery renders the pictures in docs/gallery, and writes their table into docs/transforms.md.
// Run it at the top of the repository.
package main

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render"
)

const (
	folder = "docs/gallery"
	manual = "docs/transforms.md"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	page, err := os.ReadFile(manual)
	if err != nil {
		return fmt.Errorf("read the manual (run this at the top of the repository): %w", err)
	}
	scratch, err := os.MkdirTemp("", "offprint-gallery-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if err := drawOriginals(scratch); err != nil {
		return err
	}

	// The folder starts empty, so that an example which was dropped leaves no file behind.
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	for _, example := range examples {
		picture, err := renderExample(example, scratch)
		if err != nil {
			return fmt.Errorf("render %s: %w", example.name, err)
		}
		if err := os.WriteFile(filepath.Join(folder, example.file()), picture, 0o644); err != nil {
			return err
		}
	}
	return os.WriteFile(manual, []byte(withGallery(string(page))), 0o644)
}

func renderExample(example example, originals string) ([]byte, error) {
	config, err := example.config()
	if err != nil {
		return nil, err
	}
	overlays := map[render.Overlay]string{}
	for _, path := range []string{config.Mark, config.Blend} {
		overlays[render.Overlay{Path: path}] = filepath.Join(originals, path)
	}
	source, err := render.Open(render.Input{
		File:     filepath.Join(originals, example.original),
		Overlays: overlays,
		Limits:   render.Limits{SourcePixels: 10e6, Output: plan.Limits{Side: 2000, Pixels: 4e6}},
	})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	if err := source.Decode([]argumentlist.Config{config}); err != nil {
		return nil, err
	}
	output, err := source.Render(config)
	return output.Data, err
}
