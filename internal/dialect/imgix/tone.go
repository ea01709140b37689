package imgix

import (
	"math"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/params"
)

// factor turns a percentage from -100 to 100 into a multiplier: -100 gives 0, and percentToDouble gives 2.
func (p *parser) factor(name string, percentToDouble float64) argumentlist.Optional[float64] {
	percent, _ := p.number(name, -100, 100)
	switch {
	case percent > 0:
		return argumentlist.Some(tidy(1 + percent/percentToDouble))
	case percent < 0:
		return argumentlist.Some(tidy(1 + percent/100))
	}
	return argumentlist.Optional[float64]{}
}

// tone holds Offprint's own formulas, since imgix publishes none.
func (p *parser) tone() {
	config := &p.Config
	config.Saturation = p.factor("sat", 100)
	config.Brightness = p.factor("bri", 100)
	config.Contrast = p.factor("con", 50)
	blur, _ := p.number("blur", 0, 2000)
	if blur > 0 {
		config.Blur = max(tidy(blur/5), 0.3)
	}
	exposure, _ := p.number("exp", -100, 100)
	config.Exposure = tidy(exposure / 50)
	vibrance, _ := p.number("vib", -100, 100)
	config.Vibrance = tidy(vibrance / 100)
	gamma, _ := p.number("gam", -100, 100)
	if power := tidy(math.Exp2(gamma / 50)); power != 1 {
		config.Gamma = power
	}
	hue := p.whole("hue", -360, 360).Value % 360
	if hue != 0 {
		config.Hue = argumentlist.Some(hue)
	}
	config.Invert = p.flag("invert")
	config.Tint = p.color("monochrome")
	params.SetBackground(config, p.color("bg"))
}

// sharpening joins "sharp" and "usm" in one unsharp mask.
func (p *parser) sharpening() {
	sharp, _ := p.number("sharp", 0, 100)
	unsharp, _ := p.number("usm", 0, 100)
	radius, hasRadius := p.number("usmrad", 0, 500)
	p.Config.Sharpen = tidy(sharp/25 + unsharp/50)
	if unsharp == 0 || p.Config.Sharpen == 0 {
		return
	}
	if !hasRadius {
		radius = 2.5
	}
	if sigma := tidy(min(max(radius/2, 0.3), 10)); sigma != 1 {
		p.Config.SharpenSigma = sigma
	}
}

func parseDuotone(text string) (argumentlist.Duotone, bool) {
	first, second, _ := strings.Cut(text, ",")
	dark, okDark := parseColor(strings.TrimSpace(first))
	light, okLight := parseColor(strings.TrimSpace(second))
	return argumentlist.NewDuotone(dark, light), okDark && okLight
}

// duotone takes "sepia" too, as a duotone of browns.
func (p *parser) duotone() {
	config := &p.Config
	colors, hasColors := params.Get(&p.Set, "duotone", parseDuotone)
	alpha := p.opacity("duotonealpha")
	if hasColors {
		config.Duotone = colors
		config.DuotoneAlpha = alpha
		return
	}
	strength := p.whole("sepia", 0, 100)
	if strength.Value == 0 {
		return
	}
	config.Duotone = params.Sepia
	if strength.Value < 100 {
		config.DuotoneAlpha = strength
	}
}
