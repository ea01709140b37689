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
	side         bool // bounded by Limits.Side, and multiplied by dpr
	byServer     bool // no keyword of Parse

	// The last three give equal pictures one Config, whichever dialect asks for them.
	// Setting one of them on a row that a release already has would change cache keys.

	neutral string       // the value that is the same as none
	needs   *requirement // without it, the value is dropped
	implied string       // the value of a keyword that is left out, where its requirement is met
}

var (
	formatAliases   = map[string]Format{"jpeg": JPEG, "heif": HEIC, "tif": TIFF}
	nativeFormats   = []Format{JPEG, PNG, WebP, AVIF, HEIC, TIFF, GIF, Auto}
	allFormats      = slices.Concat(nativeFormats, []Format{JPEG2000, PDF, BlurHash})
	compassPoints   = []Position{Center, North, NorthEast, East, SouthEast, South, SouthWest, West, NorthWest}
	faceFallbacks   = slices.Concat(compassPoints, []Position{Entropy, Attention})
	positions       = slices.Concat(faceFallbacks, []Position{Face})
	positionAliases = map[string]Position{
		"centre": Center, "top": North, "right": East, "bottom": South, "left": West,
		"right top": NorthEast, "right bottom": SouthEast, "left bottom": SouthWest, "left top": NorthWest,
	}
	blendModes = []string{
		"normal", "overlay", "multiply", "screen", "darken", "lighten",
		"burn", "dodge", "hardlight", "softlight", "difference", "exclusion",
	}
)

func formatField(c *Config) *Format { return &c.Format }

// allTransforms spell every field of a Config. Content-hashed names follow their order, so a new row goes last.
var allTransforms = []transform{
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
		argument:   choice(formatField, formatAliases, allFormats...),
	},
	{name: "quality", alias: "q", argument: quality()},
	{name: "lossless", argument: boolean(func(c *Config) *bool { return &c.Lossless })},
	{name: "progressive", argument: boolean(func(c *Config) *bool { return &c.Progressive })},
	{name: "effort", argument: optional(func(c *Config) *Optional[int] { return &c.Effort }, 0, 10)},
	{name: "strip", argument: negated(func(c *Config) *bool { return &c.KeepMetadata })},
	{name: "wShare", needs: noWidth, argument: number(func(c *Config) *float64 { return &c.WidthShare }, 0, maxShare)},
	{name: "hShare", needs: noHeight, argument: number(func(c *Config) *float64 { return &c.HeightShare }, 0, maxShare)},
	{
		name:     "oversize",
		needs:    aBoxThatMayNotEnlarge,
		argument: choice(func(c *Config) *Oversize { return &c.Oversize }, nil, ShrinkBox, PadBox, ClampBox),
	},
	{name: "region", neutral: "pct:0,0,100,100", argument: region(func(c *Config) *Region { return &c.Region })},
	{name: "focusX", needs: aCrop, argument: optional(func(c *Config) *Optional[float64] { return &c.FocusX }, 0, 1)},
	{name: "focusY", needs: aCrop, argument: optional(func(c *Config) *Optional[float64] { return &c.FocusY }, 0, 1)},
	{name: "zoom", neutral: "1", argument: number(func(c *Config) *float64 { return &c.Zoom }, 1, 100)},
	{name: "orient", argument: number(func(c *Config) *int { return &c.Orient }, 1, 8)},
	{name: "mirror", argument: boolean(func(c *Config) *bool { return &c.Mirror })},
	{name: "turn", neutral: "360", argument: number(func(c *Config) *float64 { return &c.Turn }, 0, 360)},
	{name: "spin", neutral: "360", argument: number(func(c *Config) *float64 { return &c.Spin }, 0, 360)},
	{name: "pad", argument: number(func(c *Config) *int { return &c.Pad }, 0, 1<<16)},
	{name: "fill", needs: padding, argument: choice(func(c *Config) *string { return &c.Fill }, nil, "blur", "edge")},
	{name: "fillColor", needs: paddingOrAnAngle, argument: color(func(c *Config) *Color { return &c.FillColor })},
	{name: "contrast", neutral: "1", argument: optional(func(c *Config) *Optional[float64] { return &c.Contrast }, 0, 100)},
	{name: "sharpen", argument: number(func(c *Config) *float64 { return &c.Sharpen }, 0, 100)},
	{name: "bitonal", argument: boolean(func(c *Config) *bool { return &c.Bitonal })},
	{name: "alpha", argument: boolean(func(c *Config) *bool { return &c.Alpha })},
	{name: "palette", argument: boolean(func(c *Config) *bool { return &c.Palette })},
	{name: "subsampling", argument: subsampling(func(c *Config) *int { return &c.Subsampling })},
	{name: "text", argument: literal(func(c *Config) *string { return &c.Text }, 1024)},
	{
		name:     "textAlign",
		needs:    aText,
		implied:  "southeast",
		argument: compass(func(c *Config) *Position { return &c.TextAlign }),
	},
	{name: "textColor", needs: aText, implied: "000000", argument: color(func(c *Config) *Color { return &c.TextColor })},
	{name: "textFont", needs: aText, argument: font(func(c *Config) *string { return &c.TextFont })},
	{name: "textPad", needs: aText, implied: "10", argument: number(func(c *Config) *int { return &c.TextPad }, 0, 1<<16)},
	{name: "textSize", needs: aText, implied: "12", argument: number(func(c *Config) *int { return &c.TextSize }, 1, 2000)},
	{name: "mark", argument: overlay(func(c *Config) *string { return &c.Mark })},
	{name: "markVersion", byServer: true, argument: literal(func(c *Config) *string { return &c.MarkVersion }, 128)},
	{
		name:     "markAlign",
		needs:    aMark,
		implied:  "southeast",
		argument: compass(func(c *Config) *Position { return &c.MarkAlign }),
	},
	{name: "markAlpha", needs: aMark, neutral: "100", argument: optional(func(c *Config) *Optional[int] { return &c.MarkAlpha }, 0, 100)},
	{name: "markW", needs: aMark, argument: number(func(c *Config) *float64 { return &c.MarkWidth }, 0, 1<<16)},
	{name: "markH", needs: aMark, argument: number(func(c *Config) *float64 { return &c.MarkHeight }, 0, 1<<16)},
	{name: "markPad", needs: aMark, implied: "5", argument: number(func(c *Config) *int { return &c.MarkPad }, 0, 1<<16)},
	{name: "markX", needs: aMark, argument: optional(func(c *Config) *Optional[int] { return &c.MarkX }, -1<<16, 1<<16)},
	{name: "markY", needs: aMark, argument: optional(func(c *Config) *Optional[int] { return &c.MarkY }, -1<<16, 1<<16)},
	{name: "blend", argument: overlay(func(c *Config) *string { return &c.Blend })},
	{name: "blendVersion", byServer: true, argument: literal(func(c *Config) *string { return &c.BlendVersion }, 128)},
	{name: "blendColor", needs: noBlendImage, argument: color(func(c *Config) *Color { return &c.BlendColor })},
	{
		name:     "blendAlpha",
		needs:    aBlend,
		neutral:  "100",
		argument: optional(func(c *Config) *Optional[int] { return &c.BlendAlpha }, 0, 100),
	},
	{
		name:     "blendMode",
		needs:    aBlend,
		neutral:  "overlay",
		argument: choice(func(c *Config) *string { return &c.BlendMode }, nil, blendModes...),
	},
	{
		name:     "faceFallback",
		needs:    faces,
		neutral:  "attention",
		argument: choice(func(c *Config) *Position { return &c.FaceFallback }, positionAliases, faceFallbacks...),
	},
	{name: "faceIndex", needs: faces, argument: number(func(c *Config) *int { return &c.FaceIndex }, 1, 1000)},
	{name: "facePad", needs: faces, argument: number(func(c *Config) *float64 { return &c.FacePad }, 1, 100)},
	{name: "maxW", side: true, needs: aDerivedWidth, argument: number(func(c *Config) *int { return &c.MaxWidth }, 1, 1<<16)},
	{name: "maxH", side: true, needs: aDerivedHeight, argument: number(func(c *Config) *int { return &c.MaxHeight }, 1, 1<<16)},
	{name: "minW", side: true, needs: aDerivedWidth, argument: number(func(c *Config) *int { return &c.MinWidth }, 1, 1<<16)},
	{name: "minH", side: true, needs: aDerivedHeight, argument: number(func(c *Config) *int { return &c.MinHeight }, 1, 1<<16)},
	{name: "trim", argument: trim(func(c *Config) *Optional[int] { return &c.Trim })},
	{name: "trimColor", needs: aTrim, argument: color(func(c *Config) *Color { return &c.TrimColor })},
	{name: "radius", argument: radius(func(c *Config) *Radius { return &c.Radius })},
	{name: "border", argument: number(func(c *Config) *int { return &c.Border }, 0, 1<<16)},
	{name: "borderColor", needs: aBorder, neutral: "000000", argument: color(func(c *Config) *Color { return &c.BorderColor })},
	{name: "enhance", argument: boolean(func(c *Config) *bool { return &c.Enhance })},
	{name: "exposure", argument: number(func(c *Config) *float64 { return &c.Exposure }, -10, 10)},
	{name: "gamma", neutral: "1", argument: number(func(c *Config) *float64 { return &c.Gamma }, 0.1, 10)},
	{name: "vibrance", argument: number(func(c *Config) *float64 { return &c.Vibrance }, -1, 1)},
	{name: "sharpenSigma", needs: sharpening, neutral: "1", argument: number(func(c *Config) *float64 { return &c.SharpenSigma }, 0.3, 10)},
	{name: "duotone", argument: duotone(func(c *Config) *Duotone { return &c.Duotone })},
	{
		name:     "duotoneAlpha",
		needs:    aDuotone,
		neutral:  "100",
		argument: optional(func(c *Config) *Optional[int] { return &c.DuotoneAlpha }, 0, 100),
	},
	{name: "keep", needs: stripping, argument: choice(func(c *Config) *Keep { return &c.Keep }, nil, KeepCopyright)},
}

// nativeTransforms are the rows that a user's query may name.
var nativeTransforms = selectNative()

func selectNative() []transform {
	var rows []transform
	for _, row := range allTransforms {
		if row.name == "format" {
			row.argument = choice(formatField, formatAliases, nativeFormats...)
		}
		if !row.byServer {
			rows = append(rows, row)
		}
	}
	return rows
}

// apply sets the field to a value that is known to be valid, and leaves it unset for the neutral one.
func (t *transform) apply(c *Config, value string) {
	t.set(c, value)
	if t.neutral == "" {
		return
	}
	if spelled, _ := t.get(c); spelled == t.neutral {
		t.unset(c)
	}
}

// byJSONName holds the two fields whose usual keyword is not their JSON name. Each row stands in for the one that it is named after.
var byJSONName = map[string]*transform{
	"keepmetadata": {name: "strip", argument: boolean(func(c *Config) *bool { return &c.KeepMetadata })},
	"qualityscore": {name: "quality", argument: number(func(c *Config) *float64 { return &c.QualityScore }, 1, 100)},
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
