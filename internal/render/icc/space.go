package icc

// A Point is a chromaticity in CIE xy.
type Point struct{ X, Y float64 }

// Primaries are the corners of a gamut, and its white.
type Primaries struct{ Red, Green, Blue, White Point }

// A Curve turns a sample v from 0 to 1 into light: Slope*v below Knee, and ((v+Offset)/(1+Offset))^Gamma from there on.
type Curve struct{ Gamma, Offset, Slope, Knee float64 }

// A Space is a colour space that a file names without a profile.
type Space struct {
	Primaries Primaries
	Curve     Curve
}

var (
	whiteC   = Point{X: 0.310, Y: 0.316}
	whiteD50 = Point{X: 0.3457, Y: 0.3585}
	whiteD65 = Point{X: 0.3127, Y: 0.3290}
	whiteDCI = Point{X: 0.314, Y: 0.351}
	whiteE   = Point{X: 1.0 / 3, Y: 1.0 / 3}
)

// These are the spaces that files name outright.
var (
	SRGB = Space{
		Primaries: gamut(0.64, 0.33, 0.30, 0.60, 0.15, 0.06, whiteD65),
		Curve:     Curve{Gamma: 2.4, Offset: 0.055, Slope: 1 / 12.92, Knee: 0.04045},
	}
	AdobeRGB = Space{
		Primaries: gamut(0.64, 0.33, 0.21, 0.71, 0.15, 0.06, whiteD65),
		Curve:     Curve{Gamma: 563.0 / 256},
	}
	ROMM = Space{
		Primaries: gamut(0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001, whiteD50),
		Curve:     Curve{Gamma: 1.8, Slope: 1.0 / 16, Knee: 1.0 / 32},
	}
)

func gamut(redX, redY, greenX, greenY, blueX, blueY float64, white Point) Primaries {
	return Primaries{
		Red:   Point{X: redX, Y: redY},
		Green: Point{X: greenX, Y: greenY},
		Blue:  Point{X: blueX, Y: blueY},
		White: white,
	}
}

// CICP names a colour space by the code points of ITU-T H.273.
type CICP struct{ Primaries, Transfer int }

// These are the code points that mean more than a row of a table.
const (
	Unspecified = 2
	TransferPQ  = 16
	TransferHLG = 18
)

// Code point 0 is reserved. Encoders write it where they mean "unspecified".
var primariesByCode = map[int]Primaries{
	0:           SRGB.Primaries,
	1:           SRGB.Primaries,
	Unspecified: SRGB.Primaries,
	4:           gamut(0.67, 0.33, 0.21, 0.71, 0.14, 0.08, whiteC),         // NTSC of 1953
	5:           gamut(0.64, 0.33, 0.29, 0.60, 0.15, 0.06, whiteD65),       // PAL
	6:           gamut(0.630, 0.340, 0.310, 0.595, 0.155, 0.070, whiteD65), // SMPTE 170M
	7:           gamut(0.630, 0.340, 0.310, 0.595, 0.155, 0.070, whiteD65), // SMPTE 240M
	8:           gamut(0.681, 0.319, 0.243, 0.692, 0.145, 0.049, whiteC),   // film
	9:           gamut(0.708, 0.292, 0.170, 0.797, 0.131, 0.046, whiteD65), // BT.2020
	10:          gamut(1, 0, 0, 1, 0, 0, whiteE),                           // XYZ
	11:          gamut(0.680, 0.320, 0.265, 0.690, 0.150, 0.060, whiteDCI), // DCI-P3
	12:          gamut(0.680, 0.320, 0.265, 0.690, 0.150, 0.060, whiteD65), // Display P3
	22:          gamut(0.630, 0.340, 0.295, 0.605, 0.155, 0.077, whiteD65), // EBU 3213
}

// The curve of BT.709 and its kin describes a camera, not a display. Stills that name it were nearly always made from sRGB samples.
var curvesByCode = map[int]Curve{
	0:           SRGB.Curve,
	1:           SRGB.Curve, // BT.709
	Unspecified: SRGB.Curve,
	4:           {Gamma: 2.2},
	5:           {Gamma: 2.8},
	6:           SRGB.Curve, // BT.601
	7:           {Gamma: 1 / 0.45, Offset: 0.1115, Slope: 0.25, Knee: 0.0913},
	8:           {Gamma: 1},
	11:          SRGB.Curve, // xvYCC
	12:          SRGB.Curve, // BT.1361
	13:          SRGB.Curve,
	14:          SRGB.Curve, // BT.2020 in 10 bits
	15:          SRGB.Curve, // BT.2020 in 12 bits
	17:          {Gamma: 2.6},
	// No profile holds the range of these two. Whoever applies them brings the curve.
	TransferPQ:  {Gamma: 1},
	TransferHLG: {Gamma: 1},
}

// IsHDR reports whether the samples reach beyond the white of paper.
func (c CICP) IsHDR() bool { return c.Transfer == TransferPQ || c.Transfer == TransferHLG }

// Space returns what the code points stand for. sRGB stands in for one that is not known, and exact is then false.
func (c CICP) Space() (space Space, exact bool) {
	space = SRGB
	primaries, knownPrimaries := primariesByCode[c.Primaries]
	if knownPrimaries {
		space.Primaries = primaries
	}
	curve, knownCurve := curvesByCode[c.Transfer]
	if knownCurve {
		space.Curve = curve
	}
	return space, knownPrimaries && knownCurve
}
