package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

const (
	formatRemedy = "install a libvips that has this format, such as Debian's libvips42 or Homebrew's vips"
	heifRemedy   = "install libheif's codecs: " +
		"apt-get install libheif-plugin-aomenc libheif-plugin-dav1d libheif-plugin-x265 libheif-plugin-libde265"
	fontRemedy = "install a font: apt-get install fontconfig fonts-dejavu-core; " +
		"for fonts in an unusual folder, set OFFPRINT_SANDBOX_PATHS"
)

var writtenFormats = []argumentlist.Format{
	argumentlist.JPEG, argumentlist.PNG, argumentlist.GIF, argumentlist.WebP, argumentlist.AVIF,
	argumentlist.HEIC, argumentlist.TIFF, argumentlist.JPEG2000, argumentlist.PDF,
}

var formatsOnlyRead = []struct{ format, loader string }{
	{format: "svg", loader: "svgload"},
}

func examineLibvips(settings config.Settings) []Finding {
	var canvas bytes.Buffer
	_ = png.Encode(&canvas, image.NewGray(image.Rect(0, 0, 64, 64))) // a buffer cannot fail

	findings := []Finding{passed("libvips", "version "+vips.Version())}
	child, err := startRenderChild(settings)
	if err != nil {
		return append(findings, failed("Sandbox", err, startRemedy))
	}
	defer child.close()
	findings = append(findings, examineSandbox(child.session.Confinement(), settings.Worker.RequireSandbox))

	for _, format := range writtenFormats {
		remedy := formatRemedy
		if format == argumentlist.AVIF || format == argumentlist.HEIC {
			remedy = heifRemedy
		}
		err := writeAndRead(canvas.Bytes(), format, child)
		findings = append(findings, finding("Format "+string(format), "reads and writes", err, remedy))
	}
	for _, read := range formatsOnlyRead {
		findings = append(findings, finding("Format "+read.format, "reads", checkLoader(read.loader), formatRemedy))
	}
	return append(findings, finding("Text", "draws", checkFont(canvas.Bytes(), child), fontRemedy))
}

// writeAndRead really uses a format, since a loader can be there without its codec.
func writeAndRead(canvas []byte, format argumentlist.Format, child *renderChild) error {
	written, err := child.convert(canvas, argumentlist.Config{Format: format})
	if err != nil {
		return err
	}
	_, err = child.convert(written, argumentlist.Config{Format: argumentlist.PNG})
	return err
}

func checkLoader(loader string) error {
	if !vips.Has(loader) {
		return fmt.Errorf("libvips has no %s", loader)
	}
	return nil
}

// checkFont draws two letters. Without a font, Pango draws the same box for both.
func checkFont(canvas []byte, child *renderChild) error {
	narrow, err := child.convert(canvas, argumentlist.Config{Text: "i", TextColor: "ffffff"})
	if err != nil {
		return err
	}
	wide, err := child.convert(canvas, argumentlist.Config{Text: "W", TextColor: "ffffff"})
	if err != nil {
		return err
	}
	if bytes.Equal(narrow, wide) {
		return errors.New("no font is installed")
	}
	return nil
}
