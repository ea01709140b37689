// Package imgix reads imgix URLs into a Config.
package imgix

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
)

// Request is a parsed query. The overlays in its Config have no version yet.
type Request struct {
	Config argumentlist.Config
	// AutoFormat lets a format that the client accepts replace that of Config.
	AutoFormat bool
	JSON       bool
	Expires    int64
	// Download asks for an attachment. Without a FileName, it is named after the source.
	Download bool
	FileName string
	Warnings []string
}

// SourcePath returns the source that a decoded path names, which may be a URL.
func SourcePath(path string) (string, error) {
	path = strings.TrimPrefix(path, "/")
	if strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
		return sourcepath.RemotePath(path), nil
	}
	return path, sourcepath.CheckKey(path)
}

// aliases are keyed, as all names here are, without their dashes: txtsize is txt-size.
var aliases = map[string]string{
	"width": "w", "height": "h", "f": "fit", "or": "orient", "mono": "monochrome", "inv": "invert",
	"t": "txt", "txtclr": "txtcolor", "bm": "blendmode", "balph": "blendalpha", "blendclr": "blendcolor",
}

type parser struct {
	params.Set
	Request
	auto []string
}

// Parse reads a raw query. It refuses only an expiry that it cannot read, which must not pass for none.
func Parse(rawQuery string) (Request, error) {
	p := &parser{}
	for field := range strings.FieldsFuncSeq(rawQuery, func(r rune) bool { return r == '&' }) {
		p.add(field)
	}
	p.size()
	p.orientation()
	p.encoding()
	p.tone()
	p.text()
	p.mark()
	p.blend()
	p.FileName, p.Download = p.Text("dl")
	for _, ignored := range []string{"ixlib", "ixid", "s"} {
		p.Text(ignored)
	}
	if expires, given := p.Text("expires"); given {
		var err error
		if p.Expires, err = strconv.ParseInt(expires, 10, 64); err != nil || p.Expires < 1 {
			return Request{}, fault.New(fault.InvalidValue, "expires: %.40q is not a time in Unix seconds", expires)
		}
	}
	p.Request.Warnings = p.Set.Warnings()
	return p.Request, nil
}

func (p *parser) add(field string) {
	rawName, rawValue, _ := strings.Cut(field, "=")
	spelling, nameErr := url.QueryUnescape(rawName)
	value, valueErr := url.QueryUnescape(rawValue)
	name, encoded := strings.CutSuffix(strings.ReplaceAll(strings.ToLower(spelling), "-", ""), "64")
	ok := nameErr == nil && valueErr == nil
	if encoded && ok {
		value, ok = params.Base64(value)
	}
	switch {
	case !ok:
		p.Warn(rawName, "is not encoded correctly, and is ignored")
	case name == "auto":
		p.auto = append(p.auto, words(value)...)
	default:
		p.Add(cmp.Or(aliases[name], name), spelling, value)
	}
}

func words(list string) []string {
	return strings.FieldsFunc(strings.ToLower(list), func(r rune) bool { return r == ',' || r == ' ' })
}

func parseNumber(text string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// number clamps a value to its range, as imgix does.
func (p *parser) number(name string, least, most float64) (float64, bool) {
	value, ok := params.Get(&p.Set, name, parseNumber)
	if ok && (value < least || value > most) {
		p.Warn(name, "is out of range, and is clamped")
		value = min(max(value, least), most)
	}
	return tidy(value), ok
}

// tidy gives a computed number one short spelling in keys and names.
func tidy(value float64) float64 {
	if value = math.Round(value*1e6) / 1e6; value == 0 {
		return 0 // never minus zero
	}
	return value
}

func (p *parser) whole(name string, least, most float64) argumentlist.Optional[int] {
	value, ok := p.number(name, least, most)
	return argumentlist.Optional[int]{Value: int(math.Round(value)), Set: ok}
}

func (p *parser) flag(name string) bool {
	return params.Choice(&p.Set, name, map[string]bool{"1": true, "true": true, "0": false, "false": false})
}

// parseColor reads imgix's colours, which put alpha first.
func parseColor(text string) (argumentlist.Color, bool) {
	digits := strings.TrimPrefix(text, "#")
	if _, isHex := argumentlist.ParseColor(digits); isHex && len(digits)%4 == 0 {
		digits = digits[len(digits)/4:] + digits[:len(digits)/4]
	}
	return params.Color(digits)
}

func (p *parser) color(name string) argumentlist.Color {
	color, _ := params.Get(&p.Set, name, parseColor)
	return color
}

var formats = map[string]argumentlist.Config{
	"jpg": {Format: argumentlist.JPEG}, "jpeg": {Format: argumentlist.JPEG}, "pjpg": {Format: argumentlist.JPEG, Progressive: true},
	"png": {Format: argumentlist.PNG}, "png8": {Format: argumentlist.PNG, Palette: true}, "png32": {Format: argumentlist.PNG, Alpha: true},
	"gif": {Format: argumentlist.GIF}, "webp": {Format: argumentlist.WebP}, "avif": {Format: argumentlist.AVIF},
	"jp2": {Format: argumentlist.JPEG2000}, "blurhash": {Format: argumentlist.BlurHash}, "json": {},
}

func (p *parser) encoding() {
	c, chosen := &p.Config, params.Choice(&p.Set, "fm", formats)
	c.Format, c.Progressive, c.Palette, c.Alpha = chosen.Format, chosen.Progressive, chosen.Palette, chosen.Alpha
	name, _ := p.Text("fm")
	p.JSON, c.Lossless = strings.EqualFold(name, "json"), p.flag("lossless")

	quality := 75
	for _, word := range p.auto {
		switch word {
		case "format":
			p.AutoFormat = c.Format != argumentlist.BlurHash
		case "compress":
			quality = 45
		default:
			p.Warn("auto="+word, "is not supported, and is ignored")
		}
	}
	c.Quality = max(p.whole("q", 0, 100).Or(quality), 1)
	if !p.AutoFormat && slices.Contains([]argumentlist.Format{argumentlist.PNG, argumentlist.GIF, argumentlist.BlurHash}, c.Format) {
		c.Quality = 0 // it would change the key, and no byte
	}
}

// tone holds Offprint's own formulas, since imgix publishes none.
func (p *parser) tone() {
	c := &p.Config
	factor := func(name string, percentToDouble float64) argumentlist.Optional[float64] {
		value, _ := p.number(name, -100, 100)
		switch {
		case value > 0:
			return argumentlist.Some(tidy(1 + value/percentToDouble))
		case value < 0:
			return argumentlist.Some(tidy(1 + value/100))
		}
		return argumentlist.Optional[float64]{}
	}
	c.Saturation, c.Brightness, c.Contrast = factor("sat", 100), factor("bri", 100), factor("con", 50)
	if blur, _ := p.number("blur", 0, 2000); blur > 0 {
		c.Blur = max(tidy(blur/5), 0.3)
	}
	sharp, _ := p.number("sharp", 0, 100)
	c.Sharpen = tidy(sharp / 25)
	if hue := p.whole("hue", -360, 360).Value % 360; hue != 0 {
		c.Hue = argumentlist.Some(hue)
	}
	c.Invert, c.Tint = p.flag("invert"), p.color("monochrome")
	params.SetBackground(c, p.color("bg"))
}
