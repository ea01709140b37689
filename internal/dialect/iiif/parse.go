package iiif

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// Request is an image request whose syntax is right. Resolve fits it to an image.
type Request struct {
	// Extension is empty if the format is left to negotiation.
	Extension string

	version  *Version
	region   argumentlist.Region
	size     size
	mirror   bool
	rotation float64
	quality  int // an index into the version's qualities
}

// The versions spell the qualities differently, but list them in one order.
const (
	grayQuality    = 2
	bitonalQuality = 3
)

// A size is a keyword, a percentage, or one or both sides.
type size struct {
	keyword  string // "full" or "max"
	percent  float64
	width    int
	height   int
	confined bool // "!w,h": keep the shape, and fit inside the box
	enlarges bool // the result may be larger than the region
}

func refuse(parameter, value, accepts string) error {
	return fault.New(fault.InvalidValue, "%s: %.60q is not %s", parameter, value, accepts)
}

// Parse reads the decoded "region/size/rotation/quality.format".
func (v *Version) Parse(parameters string) (Request, error) {
	parts := strings.Split(parameters, "/")
	if len(parts) != 4 {
		return Request{}, fault.New(fault.InvalidURL, "an IIIF image request is IDENTIFIER/REGION/SIZE/ROTATION/QUALITY.FORMAT")
	}
	region, err := v.parseRegion(parts[0])
	if err != nil {
		return Request{}, err
	}
	asked, err := v.parseSize(parts[1])
	if err != nil {
		return Request{}, err
	}
	degrees, mirror, err := v.parseRotation(parts[2])
	if err != nil {
		return Request{}, err
	}
	qualityName, extension, hasExtension := strings.Cut(parts[3], ".")
	quality := slices.Index(v.qualities, qualityName)
	if quality < 0 {
		return Request{}, refuse("quality", qualityName, "one of "+strings.Join(v.qualities, ", "))
	}
	negotiated := v.Negotiates && !hasExtension
	if !negotiated && !slices.Contains(v.formats, extension) {
		return Request{}, refuse("format", extension, "one of "+strings.Join(v.formats, ", "))
	}
	return Request{
		Extension: extension,
		version:   v,
		region:    region,
		size:      asked,
		mirror:    mirror,
		rotation:  degrees,
		quality:   quality,
	}, nil
}

// decimal reads digits with an optional fraction. ParseFloat alone also takes signs, exponents and hexadecimal.
func decimal(text string) (float64, bool) {
	if strings.Trim(text, "0123456789.") != "" {
		return 0, false
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil
}

func (v *Version) parseRotation(text string) (degrees float64, mirror bool, err error) {
	number, mirror := strings.CutPrefix(text, "!")
	degrees, ok := decimal(number)
	cannotMirror := mirror && !v.mirror
	if !ok || degrees > 360 || cannotMirror {
		return 0, false, refuse("rotation", text, "a number of degrees from 0 to 360")
	}
	return math.Mod(degrees, 360), mirror, nil
}

func (v *Version) parseRegion(text string) (argumentlist.Region, error) {
	if text == "full" {
		return "", nil
	}
	region := argumentlist.Region(text)
	_, _, isBox := region.Box()
	isSquare := v.square && region == argumentlist.Square
	if !isBox && !isSquare {
		return "", refuse("region", text, "full, x,y,w,h or pct:x,y,w,h, with a width and a height above 0")
	}
	return region, nil
}

func (v *Version) parseSize(text string) (size, error) {
	form := text
	enlarges := true
	if v.caret {
		form, enlarges = strings.CutPrefix(text, "^")
	}
	asked, ok := v.parseSizeForm(form)
	if !ok {
		accepts := strings.Join(v.wholeSizes, ", ") + `, "w,", ",h", "w,h", "!w,h" or pct:n, with numbers above 0`
		return size{}, refuse("size", text, accepts)
	}
	asked.enlarges = enlarges
	return asked, nil
}

var sidesPattern = regexp.MustCompile(`^(!?)(\d{0,9}),(\d{0,9})$`)

// parseSizeForm reads a size without its "^".
func (v *Version) parseSizeForm(form string) (size, bool) {
	if number, isPercent := strings.CutPrefix(form, "pct:"); isPercent {
		percent, ok := decimal(number)
		return size{percent: percent}, ok && percent > 0
	}
	found := sidesPattern.FindStringSubmatch(form)
	if found == nil {
		return size{keyword: form}, slices.Contains(v.wholeSizes, form)
	}
	widthText, heightText := found[2], found[3]
	asked := size{confined: found[1] == "!"}
	asked.width, _ = strconv.Atoi(widthText) // a side that is left out stays 0
	asked.height, _ = strconv.Atoi(heightText)
	switch {
	case heightText == "":
		return asked, asked.width > 0 && !asked.confined
	case widthText == "":
		return asked, asked.height > 0 && !asked.confined
	}
	return asked, asked.width > 0 && asked.height > 0
}
