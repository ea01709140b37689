package imgix

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

func (p *parser) align(name string) argumentlist.Position {
	list, _ := p.Text(name)
	return cmp.Or(compass(words(list), "south", "east"), argumentlist.Center)
}

var fontName = regexp.MustCompile(`^[\pL\d ,-]{1,64}$`)

// text reads all its parameters even without a "txt", so that none is reported as unsupported. So do mark and blend.
func (p *parser) text() {
	line, _ := p.Text("txt")
	size := p.whole("txtsize", 1, 2000)
	pad := p.whole("txtpad", 0, longestSide)
	color := p.color("txtcolor")
	align := p.align("txtalign")
	font, _ := params.Get(&p.Set, "txtfont", func(name string) (string, bool) {
		return strings.ReplaceAll(name, ",", " "), fontName.MatchString(name) && len(name) <= 128
	})
	const longest = 1024
	if len(line) > longest {
		p.Warn("txt", "is longer than 1024 bytes, and is cut")
		line = line[:longest]
	}
	if line == "" {
		return
	}
	config := &p.Config
	config.Text = strings.ToValidUTF8(strings.ReplaceAll(line, "\x00", " "), "?")
	config.TextSize = size.Or(12)
	config.TextPad = pad.Or(10)
	config.TextColor = cmp.Or(color, "000000")
	config.TextAlign = align
	config.TextFont = font
}

// OverlayPath returns the source that a watermark or a blend image names.
func OverlayPath(text string) (string, error) {
	const longest = 2048
	path, err := SourcePath(text)
	if err != nil {
		return "", err
	}
	if len(path) > longest {
		return "", fault.New(fault.InvalidPath, "path: %.200q is longer than %d bytes", path, longest)
	}
	return path, sourcepath.CheckPath(path)
}

func parseOverlay(text string) (string, bool) {
	path, err := OverlayPath(text)
	return path, err == nil
}

// opacity leaves full opacity unset.
func (p *parser) opacity(name string) argumentlist.Optional[int] {
	if alpha := p.whole(name, 0, 100); alpha.Value != 100 {
		return alpha
	}
	return argumentlist.Optional[int]{}
}

func (p *parser) mark() {
	width, _ := p.number("markw", 0, longestSide)
	height, _ := p.number("markh", 0, longestSide)
	x := p.whole("markx", -longestSide, longestSide)
	y := p.whole("marky", -longestSide, longestSide)
	align := p.align("markalign")
	pad := p.whole("markpad", 0, longestSide)
	alpha := p.opacity("markalpha")
	percent, _ := p.number("markscale", 0, 100)
	if width == 0 && percent > 0 {
		width = tidy(min(percent/100, 0.999999)) // a width of 1 would be one pixel
	}
	params.Choice(&p.Set, "markfit", map[string]bool{"clip": true})
	base, _ := p.Text("markbase")
	config := &p.Config
	config.Mark, _ = params.Get(&p.Set, "mark", func(text string) (string, bool) { return parseOverlay(base + text) })
	if config.Mark == "" {
		return
	}
	config.MarkWidth = width
	config.MarkHeight = height
	config.MarkX = x
	config.MarkY = y
	config.MarkAlign = align
	config.MarkPad = pad.Or(5)
	config.MarkAlpha = alpha
}

// blendModes spells the default mode as "", so that naming it does not change the cache key.
var blendModes = func() map[string]string {
	modes := map[string]string{"overlay": ""}
	for mode := range strings.FieldsSeq("normal multiply screen darken lighten burn dodge hardlight softlight difference exclusion") {
		modes[mode] = mode
	}
	return modes
}()

func (p *parser) blend() {
	config := &p.Config
	mode := params.Choice(&p.Set, "blendmode", blendModes)
	alpha := p.opacity("blendalpha")
	// These two values ask for what is always done: the image covers the picture.
	params.Choice(&p.Set, "blendfit", map[string]bool{"crop": true})
	params.Choice(&p.Set, "blendsize", map[string]bool{"inherit": true})
	config.BlendColor = p.color("blendcolor")
	// "blend" is a colour if it reads as one, and otherwise the path of an image.
	layer, _ := p.Text("blend")
	if color, isColor := parseColor(layer); isColor {
		config.BlendColor = color
	} else if path, given := params.Get(&p.Set, "blend", parseOverlay); given {
		config.Blend = path
		config.BlendColor = ""
	}
	if config.Blend != "" || config.BlendColor != "" {
		config.BlendMode = mode
		config.BlendAlpha = alpha
	}
}
