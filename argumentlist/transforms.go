package argumentlist

import (
	"math"
	"slices"
	"strings"
)

// A transform is one row of the syntax. To add one, add a Config field and a row.
type transform struct {
	name string // as Query prints it
	argument
	alias        string   // a second keyword
	shorthands   []string // values that may stand alone as a keyword
	experimental bool
	side         bool // bounded by Limits.Side
}

var (
	formatAliases   = map[string]Format{"jpeg": JPEG, "heif": HEIC, "tif": TIFF}
	nativeFormats   = []Format{JPEG, PNG, WebP, AVIF, HEIC, TIFF, GIF, Auto}
	compassPoints   = []Position{Center, North, NorthEast, East, SouthEast, South, SouthWest, West, NorthWest}
	positions       = slices.Concat(compassPoints, []Position{Entropy, Attention})
	positionAliases = map[string]Position{
		"centre": Center, "top": North, "right": East, "bottom": South, "left": West,
		"right top": NorthEast, "right bottom": SouthEast, "left bottom": SouthWest, "left top": NorthWest,
	}
)

func formatField(c *Config) *Format { return &c.Format }

var nativeTransforms = []transform{
	{name: "w", alias: "width", side: true, argument: number(func(c *Config) *int { return &c.Width }, 1, math.MaxInt32)},
	{name: "h", alias: "height", side: true, argument: number(func(c *Config) *int { return &c.Height }, 1, math.MaxInt32)},
	{name: "aspect", argument: ratio(func(c *Config) *float64 { return &c.Aspect })},
	{
		name:       "fit",
		shorthands: []string{"cover", "contain", "fill", "inside", "outside"},
		argument:   choice(func(c *Config) *Fit { return &c.Fit }, nil, Cover, Contain, Fill, Inside, Outside),
	},
	{
		name:       "position",
		shorthands: []string{"top", "right", "bottom", "left"},
		argument:   choice(func(c *Config) *Position { return &c.Position }, positionAliases, positions...),
	},
	{name: "kernel", argument: choice(func(c *Config) *Kernel { return &c.Kernel }, nil, Nearest, Cubic, Mitchell, Lanczos2, Lanczos3)},
	{name: "allowUpscale", argument: boolean(func(c *Config) *bool { return &c.AllowUpscale })},
	{name: "rotate", argument: optional(func(c *Config) *Optional[int] { return &c.Rotate }, -3600, 3600)},
	{name: "flip", argument: boolean(func(c *Config) *bool { return &c.Flip })},
	{name: "flop", argument: boolean(func(c *Config) *bool { return &c.Flop })},
	{name: "page", argument: number(func(c *Config) *int { return &c.Page }, 1, 100000)},
	{name: "background", experimental: true, argument: color(func(c *Config) *Color { return &c.Background })},
	{name: "flatten", argument: boolean(func(c *Config) *bool { return &c.Flatten })},
	{name: "blur", argument: number(func(c *Config) *float64 { return &c.Blur }, 0.3, 1000)},
	{name: "median", argument: number(func(c *Config) *int { return &c.Median }, 1, 51)},
	{name: "grayscale", argument: boolean(func(c *Config) *bool { return &c.Grayscale })},
	{name: "tint", experimental: true, argument: color(func(c *Config) *Color { return &c.Tint })},
	{name: "hue", argument: optional(func(c *Config) *Optional[int] { return &c.Hue }, -3600, 3600)},
	{name: "saturation", argument: optional(func(c *Config) *Optional[float64] { return &c.Saturation }, 0, 100)},
	{name: "brightness", argument: optional(func(c *Config) *Optional[float64] { return &c.Brightness }, 0, 100)},
	{name: "normalize", argument: boolean(func(c *Config) *bool { return &c.Normalize })},
	{name: "invert", argument: boolean(func(c *Config) *bool { return &c.Invert })},
	{
		name:       "format",
		shorthands: []string{"jpg", "jpeg", "png", "webp", "avif", "heic", "heif", "tiff", "gif"},
		argument:   choice(formatField, formatAliases, nativeFormats...),
	},
	{name: "quality", argument: quality()},
	{name: "lossless", argument: boolean(func(c *Config) *bool { return &c.Lossless })},
	{name: "progressive", argument: boolean(func(c *Config) *bool { return &c.Progressive })},
	{name: "effort", argument: optional(func(c *Config) *Optional[int] { return &c.Effort }, 0, 10)},
	{name: "strip", argument: negated(func(c *Config) *bool { return &c.KeepMetadata })},
}

// dialectTransforms spell the fields that only other dialects set, so that
// Query and ParseConfig cover every Config. Parse does not know them.
var dialectTransforms = []transform{
	{name: "format", argument: choice(formatField, nil, slices.Concat(nativeFormats, []Format{JPEG2000, PDF, BlurHash})...)},
	{name: "wShare", argument: number(func(c *Config) *float64 { return &c.WidthShare }, 0, 1000)},
	{name: "hShare", argument: number(func(c *Config) *float64 { return &c.HeightShare }, 0, 1000)},
	{name: "oversize", argument: choice(func(c *Config) *Oversize { return &c.Oversize }, nil, ShrinkBox, PadBox, ClampBox)},
	{name: "region", argument: region(func(c *Config) *Region { return &c.Region })},
	{name: "focusX", argument: optional(func(c *Config) *Optional[float64] { return &c.FocusX }, 0, 1)},
	{name: "focusY", argument: optional(func(c *Config) *Optional[float64] { return &c.FocusY }, 0, 1)},
	{name: "zoom", argument: number(func(c *Config) *float64 { return &c.Zoom }, 1, 100)},
	{name: "orient", argument: number(func(c *Config) *int { return &c.Orient }, 1, 8)},
	{name: "mirror", argument: boolean(func(c *Config) *bool { return &c.Mirror })},
	{name: "turn", argument: number(func(c *Config) *float64 { return &c.Turn }, 0, 360)},
	{name: "spin", argument: number(func(c *Config) *float64 { return &c.Spin }, 0, 360)},
	{name: "pad", argument: number(func(c *Config) *int { return &c.Pad }, 0, 1<<16)},
	{name: "fill", argument: choice(func(c *Config) *string { return &c.Fill }, nil, "blur", "edge")},
	{name: "fillColor", argument: color(func(c *Config) *Color { return &c.FillColor })},
	{name: "contrast", argument: optional(func(c *Config) *Optional[float64] { return &c.Contrast }, 0, 100)},
	{name: "sharpen", argument: number(func(c *Config) *float64 { return &c.Sharpen }, 0, 100)},
	{name: "bitonal", argument: boolean(func(c *Config) *bool { return &c.Bitonal })},
	{name: "alpha", argument: boolean(func(c *Config) *bool { return &c.Alpha })},
	{name: "palette", argument: boolean(func(c *Config) *bool { return &c.Palette })},
	{name: "subsampling", argument: number(func(c *Config) *int { return &c.Subsampling }, 420, 444)},
	{name: "text", argument: literal(func(c *Config) *string { return &c.Text }, 1024)},
	{name: "textAlign", argument: choice(func(c *Config) *Position { return &c.TextAlign }, nil, compassPoints...)},
	{name: "textColor", argument: color(func(c *Config) *Color { return &c.TextColor })},
	{name: "textFont", argument: literal(func(c *Config) *string { return &c.TextFont }, 128)},
	{name: "textPad", argument: number(func(c *Config) *int { return &c.TextPad }, 0, 1<<16)},
	{name: "textSize", argument: number(func(c *Config) *int { return &c.TextSize }, 1, 2000)},
	{name: "mark", argument: literal(func(c *Config) *string { return &c.Mark }, 2048)},
	{name: "markVersion", argument: literal(func(c *Config) *string { return &c.MarkVersion }, 128)},
	{name: "markAlign", argument: choice(func(c *Config) *Position { return &c.MarkAlign }, nil, compassPoints...)},
	{name: "markAlpha", argument: optional(func(c *Config) *Optional[int] { return &c.MarkAlpha }, 0, 100)},
	{name: "markW", argument: number(func(c *Config) *float64 { return &c.MarkWidth }, 0, 1<<16)},
	{name: "markH", argument: number(func(c *Config) *float64 { return &c.MarkHeight }, 0, 1<<16)},
	{name: "markPad", argument: number(func(c *Config) *int { return &c.MarkPad }, 0, 1<<16)},
	{name: "markX", argument: optional(func(c *Config) *Optional[int] { return &c.MarkX }, -1<<16, 1<<16)},
	{name: "markY", argument: optional(func(c *Config) *Optional[int] { return &c.MarkY }, -1<<16, 1<<16)},
	{name: "blend", argument: literal(func(c *Config) *string { return &c.Blend }, 2048)},
	{name: "blendVersion", argument: literal(func(c *Config) *string { return &c.BlendVersion }, 128)},
	{name: "blendColor", argument: color(func(c *Config) *Color { return &c.BlendColor })},
	{name: "blendAlpha", argument: optional(func(c *Config) *Optional[int] { return &c.BlendAlpha }, 0, 100)},
	{name: "blendMode", argument: choice(func(c *Config) *string { return &c.BlendMode }, nil,
		"normal", "overlay", "multiply", "screen", "darken", "lighten",
		"burn", "dodge", "hardlight", "softlight", "difference", "exclusion")},
	{name: "position", argument: choice(func(c *Config) *Position { return &c.Position }, positionAliases, append(positions, Face)...)},
	{name: "faceFallback", argument: choice(func(c *Config) *Position { return &c.FaceFallback }, nil, positions...)},
	{name: "faceIndex", argument: number(func(c *Config) *int { return &c.FaceIndex }, 1, 1000)},
	{name: "facePad", argument: number(func(c *Config) *float64 { return &c.FacePad }, 1, 100)},
	{name: "maxW", argument: number(func(c *Config) *int { return &c.MaxWidth }, 1, 1<<16)},
	{name: "maxH", argument: number(func(c *Config) *int { return &c.MaxHeight }, 1, 1<<16)},
	{name: "minW", argument: number(func(c *Config) *int { return &c.MinWidth }, 1, 1<<16)},
	{name: "minH", argument: number(func(c *Config) *int { return &c.MinHeight }, 1, 1<<16)},
	{name: "trim", argument: trim(func(c *Config) *Optional[int] { return &c.Trim })},
	{name: "trimColor", argument: color(func(c *Config) *Color { return &c.TrimColor })},
	{name: "radius", argument: radius(func(c *Config) *Radius { return &c.Radius })},
	{name: "border", argument: number(func(c *Config) *int { return &c.Border }, 0, 1<<16)},
	{name: "borderColor", argument: color(func(c *Config) *Color { return &c.BorderColor })},
	{name: "enhance", argument: boolean(func(c *Config) *bool { return &c.Enhance })},
	{name: "exposure", argument: number(func(c *Config) *float64 { return &c.Exposure }, -10, 10)},
	{name: "gamma", argument: number(func(c *Config) *float64 { return &c.Gamma }, 0.1, 10)},
	{name: "vibrance", argument: number(func(c *Config) *float64 { return &c.Vibrance }, -1, 1)},
	{name: "sharpenSigma", argument: number(func(c *Config) *float64 { return &c.SharpenSigma }, 0.3, 10)},
	{name: "duotone", argument: duotone(func(c *Config) *Duotone { return &c.Duotone })},
	{name: "duotoneAlpha", argument: optional(func(c *Config) *Optional[int] { return &c.DuotoneAlpha }, 0, 100)},
	{name: "keep", argument: choice(func(c *Config) *Keep { return &c.Keep }, nil, KeepCopyright)},
}

// allTransforms has each field once; a dialect's row replaces a native one of the same name.
var allTransforms = mergeTransforms()

func mergeTransforms() []transform {
	all := slices.Clone(nativeTransforms)
	for _, row := range dialectTransforms {
		i := slices.IndexFunc(all, func(t transform) bool { return t.name == row.name })
		if i >= 0 {
			all[i] = row
		} else {
			all = append(all, row)
		}
	}
	return all
}

var (
	byNativeKeyword = index(nativeTransforms) // for Parse
	byPrintedName   = index(allTransforms)    // for ParseConfig
)

func index(rows []transform) map[string]*transform {
	byKeyword := map[string]*transform{}
	for i := range rows {
		row := &rows[i]
		byKeyword[strings.ToLower(row.name)] = row
		if row.alias != "" {
			byKeyword[row.alias] = row
		}
	}
	return byKeyword
}

func shorthandOwner(keyword string) *transform {
	for i := range nativeTransforms {
		if slices.Contains(nativeTransforms[i].shorthands, keyword) {
			return &nativeTransforms[i]
		}
	}
	return nil
}
