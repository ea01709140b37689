package render

import (
	"cmp"
	"fmt"
	"html"
	"math"
	"strings"
	"unicode"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render/vips"
)

// blendModes has the modes that libvips spells otherwise.
var blendModes = map[string]string{
	"": "overlay", "normal": "over", "burn": "colour-burn", "dodge": "colour-dodge", "hardlight": "hard-light", "softlight": "soft-light",
}

// layOver keeps an opaque picture free of an alpha band.
func layOver(base, overlay vips.Image, mode string, at plan.Rect, opacity argumentlist.Optional[int]) vips.Image {
	overlay = withAlpha(overlay.To("srgb"))
	if opacity.Set {
		overlay = overlay.Linear([]float64{1, 1, 1, float64(opacity.Value) / 100}, []float64{0}).Rounded()
	}
	mixed := base.To("srgb").Composite(overlay, mode, at.X, at.Y).Rounded()
	if hasAlpha(base) {
		return mixed
	}
	return mixed.Slice(0, 3)
}

// overlay renders another source as this package renders any, at the size that shape picks for it.
func (v *variant) overlay(scope *vips.Scope, role string, from Overlay, shape func(natural plan.Size) argumentlist.Config) vips.Image {
	if v.overlays[role] == nil {
		pixels, err := v.renderOverlay(scope, from, shape)
		if found := fault.As(err); found != nil {
			err = fault.New(found.Code, "%s: %s", role, found.Message)
		}
		if err != nil {
			return scope.Fail(err)
		}
		v.overlays[role] = pixels // the first frame's scope outlives the other frames
	}
	return scope.Wrap(v.overlays[role])
}

func (v *variant) renderOverlay(scope *vips.Scope, from Overlay, shape func(plan.Size) argumentlist.Config) (*vips.Pixels, error) {
	source, err := Open(Input{File: v.source.input.Overlays[from], Limits: v.source.input.Limits})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	config := shape(source.Upright())
	config.Format, config.AllowUpscale = argumentlist.PNG, true
	if err := source.Decode([]argumentlist.Config{config}); err != nil {
		return nil, err
	}
	_, rendered, err := source.pixels(config)
	if err != nil {
		return nil, err
	}
	kept, err := scope.NewPixels(rendered.Size, rendered.Bands)
	if err != nil {
		return nil, err
	}
	copy(kept.Samples(), rendered.Samples())
	return kept, nil
}

func (v *variant) blend(image vips.Image) vips.Image {
	var layer vips.Image
	switch size := image.Size(); {
	case v.BlendColor != "":
		layer = solid(image.Scope(), size, v.BlendColor.Channels())
	case v.Blend != "":
		layer = v.overlay(image.Scope(), "blend", Overlay{Path: v.Blend, Version: v.BlendVersion}, func(plan.Size) argumentlist.Config {
			return argumentlist.Config{Width: size.W, Height: size.H}
		})
	default:
		return image
	}
	return layOver(image, layer, cmp.Or(blendModes[v.BlendMode], v.BlendMode), plan.Rect{}, v.BlendAlpha)
}

func (v *variant) mark(image vips.Image) vips.Image {
	if v.Mark == "" {
		return image
	}
	canvas := image.Size()
	from := Overlay{Path: v.Mark, Version: v.MarkVersion}
	mark := v.overlay(image.Scope(), "mark", from, func(natural plan.Size) argumentlist.Config {
		box := plan.Size{W: markSide(v.MarkWidth, canvas.W), H: markSide(v.MarkHeight, canvas.H)}
		if v.MarkWidth == 0 && v.MarkHeight == 0 {
			box = natural
		}
		room := plan.Size{W: max(canvas.W-2*v.MarkPad, 1), H: max(canvas.H-2*v.MarkPad, 1)}
		return argumentlist.Config{Width: min(box.W, room.W), Height: min(box.H, room.H), Fit: argumentlist.Inside}
	})
	at := plan.Place(mark.Size(), canvas, cmp.Or(v.MarkAlign, argumentlist.SouthEast), v.MarkPad)
	at.X, at.Y = v.MarkX.Or(at.X), v.MarkY.Or(at.Y)
	return layOver(image, mark, "over", at, v.MarkAlpha)
}

func markSide(asked float64, canvas int) int {
	switch {
	case asked == 0:
		return canvas
	case asked < 1:
		return max(int(math.Round(asked*float64(canvas))), 1)
	}
	return int(math.Round(asked))
}

func (v *variant) text(image vips.Image) vips.Image {
	size := cmp.Or(v.TextSize, 12)
	line := drawable(v.Text, size)
	if strings.TrimSpace(line) == "" {
		return image
	}
	scope := image.Scope()
	// libvips reads its text as Pango markup, so the user's is escaped.
	mask := scope.Call("text", vips.Text("text", html.EscapeString(line)), vips.Int("dpi", 72),
		vips.Text("font", fmt.Sprintf("%s %d", cmp.Or(v.TextFont, "sans-serif"), size)))
	ink := cmp.Or(v.TextColor, "000000").Channels()
	alpha := mask.Linear([]float64{float64(ink[3]) / 255}, []float64{0}).Rounded()
	letters := solid(scope, mask.Size(), ink).Slice(0, 3).Join(alpha).As("srgb")
	at := plan.Place(mask.Size(), image.Size(), cmp.Or(v.TextAlign, argumentlist.SouthEast), v.TextPad)
	return layOver(image, letters, "over", at, argumentlist.Optional[int]{})
}

// drawable makes text one line, no wider than Cairo can draw.
func drawable(text string, size int) string {
	const cairoSide = 30000
	line := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) && r != '\u200d' && r != '\u200c' { // the joiners shape scripts and emoji
			return ' '
		}
		return r
	}, text))
	return string(line[:min(len(line), cairoSide/size)])
}
