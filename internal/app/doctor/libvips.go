package doctor

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"image"
	"image/png"
	"os"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const heifRemedy = "install libheif's codecs: apt-get install libheif-plugin-aomenc libheif-plugin-dav1d libheif-plugin-x265 libheif-plugin-libde265"

// examineLibvips writes each format and reads it back, since a loader can be there without its codec.
func examineLibvips(settings config.Settings) []Finding {
	const rebuild = "install a libvips that has this format, such as Debian's libvips42 or Homebrew's vips"
	findings := []Finding{finding("libvips", "version "+vips.Version(), nil, "")}
	var canvas bytes.Buffer
	_ = png.Encode(&canvas, image.NewGray(image.Rect(0, 0, 64, 64))) // a buffer cannot fail
	for _, format := range []argumentlist.Format{
		argumentlist.JPEG, argumentlist.PNG, argumentlist.GIF, argumentlist.WebP, argumentlist.AVIF, argumentlist.HEIC, argumentlist.TIFF, argumentlist.JPEG2000, argumentlist.PDF,
	} {
		written, err := convert(canvas.Bytes(), argumentlist.Config{Format: format}, settings)
		if err == nil {
			_, err = convert(written, argumentlist.Config{Format: argumentlist.PNG}, settings)
		}
		remedy := rebuild
		if format == argumentlist.AVIF || format == argumentlist.HEIC {
			remedy = heifRemedy
		}
		findings = append(findings, finding("Format "+string(format), "reads and writes", err, remedy))
	}
	for _, loader := range [][2]string{{"svg", "svgload"}, {"jxl", "jxlload"}, {"bmp", "magickload"}} {
		var err error
		if !vips.Has(loader[1]) {
			err = fmt.Errorf("libvips has no %s", loader[1])
		}
		findings = append(findings, finding("Format "+loader[0], "reads", err, rebuild))
	}

	// Without a font, Pango draws the same box for every letter.
	narrow, narrowErr := convert(canvas.Bytes(), argumentlist.Config{Text: "i", TextColor: "ffffff"}, settings)
	wide, wideErr := convert(canvas.Bytes(), argumentlist.Config{Text: "W", TextColor: "ffffff"}, settings)
	err := cmp.Or(narrowErr, wideErr)
	if err == nil && bytes.Equal(narrow, wide) {
		err = errors.New("no font is installed")
	}
	return append(findings, finding("Text", "draws", err, "install a font: apt-get install fontconfig fonts-dejavu-core"))
}

func convert(file []byte, to argumentlist.Config, settings config.Settings) ([]byte, error) {
	input, err := os.CreateTemp("", "offprint-doctor-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(input.Name())
	_, err = input.Write(file)
	if err := cmp.Or(err, input.Close()); err != nil {
		return nil, err
	}
	source, err := render.Open(render.Input{File: input.Name(), Limits: render.Limits{SourcePixels: 1e6, Output: settings.OutputLimits()}})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	if err := source.Decode([]argumentlist.Config{to}); err != nil {
		return nil, err
	}
	output, err := source.Render(to)
	return output.Data, err
}
