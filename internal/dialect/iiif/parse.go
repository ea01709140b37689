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

type size struct {
	keyword       string
	width, height int
	percent       float64
	confined      bool // !w,h
	enlarges      bool
}

func refuse(parameter, value, accepts string) error {
	return fault.New(fault.InvalidValue, "%s: %.60q is not %s", parameter, value, accepts)
}

// Parse reads the decoded "region/size/rotation/quality.format".
func (v *Version) Parse(parameters string) (r Request, err error) {
	parts := strings.Split(parameters, "/")
	if len(parts) != 4 {
		return Request{}, fault.New(fault.InvalidURL, "an IIIF image request is IDENTIFIER/REGION/SIZE/ROTATION/QUALITY.FORMAT")
	}
	r.version = v
	if r.region, err = v.parseRegion(parts[0]); err != nil {
		return Request{}, err
	}
	if r.size, err = v.parseSize(parts[1]); err != nil {
		return Request{}, err
	}
	degrees, mirror := strings.CutPrefix(parts[2], "!")
	rotation, ok := decimal(degrees)
	if !ok || rotation > 360 || mirror && !v.mirror {
		return Request{}, refuse("rotation", parts[2], "a number of degrees from 0 to 360")
	}
	r.mirror, r.rotation = mirror, math.Mod(rotation, 360)

	quality, extension, hasExtension := strings.Cut(parts[3], ".")
	if r.quality = slices.Index(v.qualities, quality); r.quality < 0 {
		return Request{}, refuse("quality", quality, "one of "+strings.Join(v.qualities, ", "))
	}
	if r.Extension = extension; (hasExtension || !v.Negotiates) && !slices.Contains(v.formats, extension) {
		return Request{}, refuse("format", extension, "one of "+strings.Join(v.formats, ", "))
	}
	return r, nil
}

func decimal(text string) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && strings.Trim(text, "0123456789.") == "" && !strings.ContainsAny(text, "eExX_")
}

func (v *Version) parseRegion(text string) (argumentlist.Region, error) {
	region := argumentlist.Region(text)
	switch _, _, isBox := region.Box(); {
	case text == "full":
		return "", nil
	case isBox, region == argumentlist.Square && v.square:
		return region, nil
	}
	return "", refuse("region", text, "full, x,y,w,h or pct:x,y,w,h, with a width and a height above 0")
}

var sides = regexp.MustCompile(`^(!?)(\d{0,9}),(\d{0,9})$`)

func (v *Version) parseSize(text string) (size, error) {
	s, form := size{enlarges: true}, text
	if v.caret {
		form, s.enlarges = strings.CutPrefix(text, "^")
	}
	valid := false
	if percent, isPercent := strings.CutPrefix(form, "pct:"); isPercent {
		s.percent, valid = decimal(percent)
		valid = valid && s.percent > 0
	} else if found := sides.FindStringSubmatch(form); found != nil {
		s.width, _ = strconv.Atoi(found[2])
		s.height, _ = strconv.Atoi(found[3])
		s.confined = found[1] != ""
		valid = s.width > 0 && s.height > 0 || !s.confined && (s.width > 0 && found[3] == "" || s.height > 0 && found[2] == "")
	} else {
		s.keyword, valid = form, slices.Contains(v.wholeSizes, form)
	}
	if !valid {
		return size{}, refuse("size", text, strings.Join(v.wholeSizes, ", ")+`, "w,", ",h", "w,h", "!w,h" or pct:n, with numbers above 0`)
	}
	return s, nil
}
