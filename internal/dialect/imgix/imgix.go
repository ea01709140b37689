// Package imgix reads imgix URLs into a Config.
package imgix

import (
	"cmp"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// Request is a parsed query. The overlays in its Config have no version yet.
type Request struct {
	Config argumentlist.Config
	// AutoFormat lets a format that the client accepts replace that of Config.
	AutoFormat bool
	// JSON asks for a description of the image instead of its pixels.
	JSON bool
	// Expires is in Unix seconds, or 0 for a URL that never expires.
	Expires int64
	// Download asks for an attachment. Without a FileName, it is named after the source.
	Download bool
	FileName string
	// Vary names the request headers that "ch" lets change the picture.
	Vary     []string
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
	"maxwidth": "maxw", "maxheight": "maxh", "minwidth": "minw", "minheight": "minh", "jpegprogressive": "jpgprogressive",
	"t": "txt", "txtclr": "txtcolor", "tc": "txtcolor", "ta": "txtalign", "tf": "txtfont", "tp": "txtpad", "tsz": "txtsize",
	"ma": "markalign", "malph": "markalpha", "mw": "markw", "mh": "markh", "mp": "markpad", "ms": "markscale",
	"mx": "markx", "my": "marky", "mb": "markbase", "mf": "markfit",
	"bm": "blendmode", "balph": "blendalpha", "blendclr": "blendcolor", "bf": "blendfit", "bs": "blendsize",
}

type parser struct {
	params.Set
	Request
	auto  []string // the words of every "auto", which unlike other parameters may be repeated
	hints hints
}

// Parse reads a raw query. Mistakes become warnings, except an unreadable "expires": to ignore it would keep the URL valid for ever.
func Parse(rawQuery string) (Request, error) {
	return ParseWithHints(rawQuery, func(string) string { return "" })
}

// ParseWithHints is Parse for a request that has headers, which the parameter "ch" may ask for.
func ParseWithHints(rawQuery string, header func(name string) string) (Request, error) {
	p := &parser{}
	for field := range strings.FieldsFuncSeq(rawQuery, func(r rune) bool { return r == '&' }) {
		p.add(field)
	}
	p.readHints(header)
	p.size()
	p.page()
	p.trim()
	p.orientation()
	p.encoding()
	p.tone()
	p.sharpening()
	p.duotone()
	p.corners()
	p.border()
	p.text()
	p.mark()
	p.blend()
	p.FileName, p.Download = p.Text("dl")
	for _, ignored := range []string{"ixlib", "ixid", "s"} {
		p.Text(ignored) // reading a parameter keeps it from being reported as unsupported
	}
	if text, given := p.Text("expires"); given {
		expires, err := strconv.ParseInt(text, 10, 64)
		if err != nil || expires < 1 {
			return Request{}, fault.New(fault.InvalidValue, "expires: %.40q is not a time in Unix seconds", text)
		}
		p.Expires = expires
	}
	p.Request.Warnings = p.Set.Warnings()
	return p.Request, nil
}

// add takes in one "name=value". A name that ends in 64 has its value in base64url.
func (p *parser) add(field string) {
	rawName, rawValue, _ := strings.Cut(field, "=")
	spelling, nameErr := url.QueryUnescape(rawName)
	value, valueErr := url.QueryUnescape(rawValue)
	name := strings.ReplaceAll(strings.ToLower(spelling), "-", "")
	name, encoded := strings.CutSuffix(name, "64")
	ok := nameErr == nil && valueErr == nil
	if encoded && ok {
		value, ok = params.Base64(value)
	}
	switch {
	case argumentlist.Ignores(rawName):
		return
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
	if !ok {
		return 0, false
	}
	if value < least || value > most {
		p.Warn(name, "is out of range, and is clamped")
		value = min(max(value, least), most)
	}
	return tidy(value), true
}

// tidy gives a computed number one short spelling in keys and names.
func tidy(value float64) float64 {
	value = math.Round(value*1e6) / 1e6
	if value == 0 {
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
	_, isHex := argumentlist.ParseColor(digits)
	hasAlpha := isHex && len(digits)%4 == 0
	if hasAlpha {
		alphaDigits := len(digits) / 4
		digits = digits[alphaDigits:] + digits[:alphaDigits]
	}
	return params.Color(digits)
}

func (p *parser) color(name string) argumentlist.Color {
	color, _ := params.Get(&p.Set, name, parseColor)
	return color
}

var formats = map[string]argumentlist.Config{
	"jpg":      {Format: argumentlist.JPEG},
	"jpeg":     {Format: argumentlist.JPEG},
	"pjpg":     {Format: argumentlist.JPEG, Progressive: true},
	"png":      {Format: argumentlist.PNG},
	"png8":     {Format: argumentlist.PNG, Palette: true},
	"png32":    {Format: argumentlist.PNG, Alpha: true},
	"gif":      {Format: argumentlist.GIF},
	"webp":     {Format: argumentlist.WebP},
	"avif":     {Format: argumentlist.AVIF},
	"jp2":      {Format: argumentlist.JPEG2000},
	"blurhash": {Format: argumentlist.BlurHash},
	"json":     {},
}

// colorSpaces are the values of "cs" that mean sRGB, which every derivative is in.
var colorSpaces = map[string]bool{"srgb": true, "tinysrgb": true, "strip": true}

func (p *parser) encoding() {
	config := &p.Config
	chosen := params.Choice(&p.Set, "fm", formats)
	config.Format = chosen.Format
	config.Progressive = chosen.Progressive
	config.Palette = chosen.Palette
	config.Alpha = chosen.Alpha
	name, _ := p.Text("fm")
	p.JSON = strings.EqualFold(name, "json")
	config.Lossless = p.flag("lossless")
	if p.flag("jpgprogressive") {
		config.Progressive = true
	}
	config.Subsampling = params.Choice(&p.Set, "chromasub", params.Subsamplings)
	p.whole("gifq", 0, 100) // imgix has deprecated it, and the GIF encoder has no quality
	params.Choice(&p.Set, "cs", colorSpaces)

	const compressedQuality = 45
	quality := 75
	for _, word := range p.auto {
		switch word {
		case "format":
			p.AutoFormat = config.Format != argumentlist.BlurHash
		case "compress":
			quality = compressedQuality
		case "enhance", "true":
			config.Enhance = true
		default:
			p.Warn("auto="+word, "is not supported, and is ignored")
		}
	}
	config.Quality = max(p.whole("q", 0, 100).Or(quality), 1)
	if p.hints.saveData {
		config.Quality = min(config.Quality, compressedQuality)
	}
	hasNoQuality := config.Format == argumentlist.PNG || config.Format == argumentlist.GIF || config.Format == argumentlist.BlurHash
	if hasNoQuality && !p.AutoFormat {
		config.Quality = 0 // it would change the cache key, but not the image
	}
}
