package main

import "github.com/offprint-dev/offprint/argumentlist"

// An example is one picture of the gallery.
type example struct {
	name     string
	original string
	query    string
}

func (e example) file() string { return e.name + ".webp" }

// config adds an encoding that keeps the files small, and holds transparency.
func (e example) config() (argumentlist.Config, error) {
	set, err := argumentlist.Parse(e.query+"&format=webp&quality=70", argumentlist.Limits{})
	if err != nil {
		return argumentlist.Config{}, err
	}
	return set.Configs[0], nil
}

var examples = []example{
	{name: "original", original: scene, query: "w=140"},
	{name: "aspect", original: scene, query: "h=80&aspect=1"},
	{name: "cover", original: scene, query: "w=80&h=80"},
	{name: "contain", original: scene, query: "w=80&h=80&fit=contain"},
	{name: "stretch", original: scene, query: "w=80&h=80&fit=fill"},
	{name: "inside", original: scene, query: "w=80&h=80&fit=inside"},
	{name: "outside", original: scene, query: "w=80&h=80&fit=outside"},
	{name: "maxH", original: scene, query: "w=140&maxH=40"},
	{name: "minH", original: scene, query: "w=80&minH=70"},
	{name: "oversize", original: logo, query: "w=140&h=70&oversize=shrink"},
	{name: "allowUpscale", original: logo, query: "w=80&allowUpscale"},
	{name: "kernel", original: logo, query: "w=80&allowUpscale&kernel=nearest"},
	{name: "region", original: scene, query: "w=80&region=pct:60,10,30,50"},
	{name: "untrimmed", original: matted, query: "w=140"},
	{name: "trim", original: matted, query: "w=140&trim"},
	{name: "west", original: scene, query: "w=80&h=80&position=west"},
	{name: "entropy", original: scene, query: "w=50&h=80&position=entropy"},
	{name: "attention", original: scene, query: "w=50&h=80&position=attention"},
	{name: "face", original: scene, query: "w=50&h=80&position=face"},
	{name: "facePad", original: scene, query: "w=80&h=80&position=face&facePad=1.6"},
	{name: "focusX", original: scene, query: "w=80&h=80&focusX=0.6"},
	{name: "zoom", original: scene, query: "w=80&h=80&focusX=0.76&focusY=0.3&zoom=4"},
	{name: "rotate", original: scene, query: "h=80&rotate=90"},
	{name: "rotate-freely", original: scene, query: "w=100&rotate=20"},
	{name: "flip", original: scene, query: "w=140&flip"},
	{name: "flop", original: scene, query: "w=140&flop"},
	{name: "orient", original: scene, query: "w=140&orient=3"},
	{name: "mirror", original: scene, query: "w=80&h=80&mirror"},
	{name: "turn", original: scene, query: "w=80&turn=270"},
	{name: "spin", original: scene, query: "w=140&spin=15"},
	{name: "transparent", original: logo, query: "w=48"},
	{name: "flatten", original: logo, query: "flatten&background=036"},
	{name: "background", original: scene, query: "w=80&h=80&fit=contain&background=fc0"},
	{name: "pad", original: scene, query: "w=140&pad=10&fillColor=fc0"},
	{name: "fill-blur", original: scene, query: "w=80&h=80&fit=contain&fill=blur"},
	{name: "fill-edge", original: scene, query: "w=80&h=80&fit=contain&fill=edge"},
	{name: "radius", original: scene, query: "w=140&radius=20"},
	{name: "ellipse", original: scene, query: "w=80&h=80&position=face&facePad=2&radius=max"},
	{name: "border", original: scene, query: "w=140&border=5&borderColor=fc0"},
	{name: "brightness", original: scene, query: "w=140&brightness=1.4"},
	{name: "contrast", original: scene, query: "w=140&contrast=1.6"},
	{name: "exposure", original: scene, query: "w=140&exposure=-1.5"},
	{name: "gamma", original: scene, query: "w=140&gamma=2"},
	{name: "saturation", original: scene, query: "w=140&saturation=2"},
	{name: "vibrance", original: scene, query: "w=140&vibrance=1"},
	{name: "hue", original: scene, query: "w=140&hue=120"},
	{name: "hazy", original: hazy, query: "w=140"},
	{name: "enhance", original: hazy, query: "w=140&enhance"},
	{name: "normalize", original: hazy, query: "w=140&normalize"},
	{name: "grayscale", original: scene, query: "w=140&grayscale"},
	{name: "tint", original: scene, query: "w=140&tint=c63"},
	{name: "duotone", original: scene, query: "w=140&duotone=206,fc8"},
	{name: "invert", original: scene, query: "w=140&invert"},
	{name: "bitonal", original: scene, query: "w=140&bitonal"},
	{name: "blur", original: scene, query: "w=140&blur=2"},
	{name: "median", original: scene, query: "w=140&median=5"},
	{name: "sharpen", original: scene, query: "w=140&sharpen=3"},
	{name: "mark", original: scene, query: "w=140&mark=logo.png&markAlign=northwest&markH=0.4"},
	{name: "blend", original: scene, query: "w=140&blend=logo.png&blendMode=screen"},
	{name: "blendColor", original: scene, query: "w=140&blendColor=f80&blendMode=multiply"},
	{name: "text", original: scene, query: "w=140&text=Sale&textSize=24&textColor=fff&textAlign=southwest"},
}
