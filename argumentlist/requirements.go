package argumentlist

// A requirement is what the rest of a Config must hold for a keyword to change the picture.
type requirement struct {
	// otherwise ends the sentence "KEYWORD is ignored".
	otherwise string
	isMet     func(c *Config) bool
}

var (
	aText    = &requirement{otherwise: "without text", isMet: func(c *Config) bool { return c.Text != "" }}
	aMark    = &requirement{otherwise: "without mark", isMet: func(c *Config) bool { return c.Mark != "" }}
	aTrim    = &requirement{otherwise: "without trim", isMet: func(c *Config) bool { return c.Trim.Set }}
	aBorder  = &requirement{otherwise: "without border", isMet: func(c *Config) bool { return c.Border != 0 }}
	aDuotone = &requirement{otherwise: "without duotone", isMet: func(c *Config) bool { return c.Duotone != "" }}
	aBlend   = &requirement{
		otherwise: "without blend or blendColor",
		isMet:     func(c *Config) bool { return c.Blend != "" || c.BlendColor != "" },
	}
	faces      = &requirement{otherwise: "without position=face", isMet: func(c *Config) bool { return c.Position == Face }}
	sharpening = &requirement{otherwise: "without sharpen", isMet: func(c *Config) bool { return c.Sharpen != 0 }}
	stripping  = &requirement{
		otherwise: "beside strip=false, which keeps all metadata",
		isMet:     func(c *Config) bool { return !c.KeepMetadata },
	}

	noBlendImage   = &requirement{otherwise: "beside blend", isMet: func(c *Config) bool { return c.Blend == "" }}
	noWidth        = &requirement{otherwise: "beside w", isMet: func(c *Config) bool { return c.Width == 0 }}
	noHeight       = &requirement{otherwise: "beside h", isMet: func(c *Config) bool { return c.Height == 0 }}
	aDerivedWidth  = &requirement{otherwise: "beside w or wShare", isMet: func(c *Config) bool { return !c.hasWidth() }}
	aDerivedHeight = &requirement{otherwise: "beside h or hShare", isMet: func(c *Config) bool { return !c.hasHeight() }}

	aBoxThatMayNotEnlarge = &requirement{
		otherwise: "beside allowUpscale, and without both sides or an aspect",
		isMet:     func(c *Config) bool { return !c.AllowUpscale && (c.hasBox() || c.Oversize == PadBox) },
	}
	aCrop = &requirement{
		otherwise: "without a crop, which takes both sides or an aspect with fit=cover, or zoom",
		isMet:     func(c *Config) bool { return c.Zoom > 1 || c.hasBox() && (c.Fit == "" || c.Fit == Cover) },
	}
	padding          = &requirement{otherwise: "without fit=contain, oversize=pad or pad", isMet: (*Config).pads}
	paddingOrAnAngle = &requirement{
		otherwise: "without fit=contain, oversize=pad, pad or a rotation",
		isMet:     func(c *Config) bool { return c.pads() || c.Rotate.Value != 0 || c.Turn != 0 },
	}
)

func (c *Config) hasWidth() bool { return c.Width != 0 || c.WidthShare != 0 }

func (c *Config) hasHeight() bool { return c.Height != 0 || c.HeightShare != 0 }

// hasBox reports whether the result may have another shape than the picture.
func (c *Config) hasBox() bool {
	boundsWidth := !c.hasWidth() && (c.MaxWidth != 0 || c.MinWidth != 0)
	boundsHeight := !c.hasHeight() && (c.MaxHeight != 0 || c.MinHeight != 0)
	return c.hasWidth() && c.hasHeight() || c.Aspect != 0 || boundsWidth || boundsHeight
}

func (c *Config) pads() bool { return c.Fit == Contain || c.Oversize == PadBox || c.Pad != 0 }

// dependents are the rows that have a requirement. They keep the table's order, so that the query's order does not matter.
var dependents = selectDependents()

func selectDependents() []*transform {
	var rows []*transform
	for i := range nativeTransforms {
		if nativeTransforms[i].needs != nil {
			rows = append(rows, &nativeTransforms[i])
		}
	}
	return rows
}

// settle gives the configs their implied values, and drops those that cannot change the picture.
// It warns of a keyword that is dropped from them all.
func (p *parser) settle(configs []Config) {
	for _, row := range dependents {
		keyword, given := p.seen[row.name]
		if !given && row.implied == "" {
			continue
		}
		used := false
		for i := range configs {
			config := &configs[i]
			if !row.needs.isMet(config) {
				row.unset(config)
				continue
			}
			used = true
			if !given {
				row.apply(config, row.implied)
			}
		}
		if given && !used {
			p.set.Warnings = append(p.set.Warnings, keyword+" is ignored "+row.needs.otherwise)
		}
	}
}
