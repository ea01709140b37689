package imgix

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
)

func (p *parser) align(name string) argumentlist.Position {
	list, _ := p.Text(name)
	return cmp.Or(compass(words(list), "south", "east"), argumentlist.Center)
}

var fontName = regexp.MustCompile(`^[\pL\d ,-]{1,64}$`)

func (p *parser) text() {
	line, _ := p.Text("txt")
	size, pad := p.whole("txtsize", 1, 2000), p.whole("txtpad", 0, longestSide)
	color, align := p.color("txtcolor"), p.align("txtalign")
	font, _ := params.Get(&p.Set, "txtfont", func(name string) (string, bool) {
		return strings.ReplaceAll(name, ",", " "), fontName.MatchString(name) && len(name) <= 128
	})
	const longest = 1024
	if len(line) > longest {
		p.Warn("txt", "is longer than 1024 bytes, and is cut")
		line = line[:longest]
	}
	if c := &p.Config; line != "" {
		c.Text = strings.ToValidUTF8(strings.ReplaceAll(line, "\x00", " "), "?")
		c.TextSize, c.TextPad, c.TextColor, c.TextAlign, c.TextFont = size.Or(12), pad.Or(10), cmp.Or(color, "000000"), align, font
	}
}

func parseOverlay(text string) (string, bool) {
	path, err := SourcePath(text)
	return path, err == nil && len(path) <= 2048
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
	x, y := p.whole("markx", -longestSide, longestSide), p.whole("marky", -longestSide, longestSide)
	align, pad, alpha := p.align("markalign"), p.whole("markpad", 0, longestSide), p.opacity("markalpha")
	c := &p.Config
	if c.Mark, _ = params.Get(&p.Set, "mark", parseOverlay); c.Mark != "" {
		c.MarkWidth, c.MarkHeight, c.MarkX, c.MarkY = width, height, x, y
		c.MarkAlign, c.MarkPad, c.MarkAlpha = align, pad.Or(5), alpha
	}
}

var blendModes = func() map[string]string {
	modes := map[string]string{"overlay": ""}
	for mode := range strings.FieldsSeq("normal multiply screen darken lighten burn dodge hardlight softlight difference exclusion") {
		modes[mode] = mode
	}
	return modes
}()

func (p *parser) blend() {
	c := &p.Config
	mode, alpha := params.Choice(&p.Set, "blendmode", blendModes), p.opacity("blendalpha")
	c.BlendColor = p.color("blendcolor")
	layer, _ := p.Text("blend")
	if color, isColor := parseColor(layer); isColor {
		c.BlendColor = color
	} else if path, given := params.Get(&p.Set, "blend", parseOverlay); given {
		c.Blend, c.BlendColor = path, ""
	}
	if c.Blend != "" || c.BlendColor != "" {
		c.BlendMode, c.BlendAlpha = mode, alpha
	}
}
