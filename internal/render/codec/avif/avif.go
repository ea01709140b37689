// Package avif writes AVIF through libavif and libaom, with the depth and the tuning that libvips does not offer.
package avif

import (
	"math"
	"strconv"
	"sync"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

const (
	// defaultSpeed takes little more than half the time of speed 6, for a tenth more bytes.
	defaultSpeed = 7
	maxSpeed     = 9

	// minQuantizer stays clear of zero, which is lossless and rules out the tools that are set here.
	minQuantizer = 1
	maxQuantizer = 63
)

// knowsTuneIQ reports whether the libaom that is loaded knows tune=iq, which came with version 3.12.
var knowsTuneIQ = sync.OnceValues(func() (bool, error) {
	pixel, err := newPlanes(codec.Picture{Width: 1, Height: 1, Bands: 3, Samples: make([]byte, 3)}, 8, 444)
	if err != nil {
		return false, err
	}
	defer pixel.close()
	_, refusal := pixel.encode(maxSpeed, []option{{name: "tune", value: "iq"}})
	return refusal == nil, nil
})

type encoder struct {
	planes *planes
	bands  int
	speed  int
	survey survey
	tuning tuning
}

// New returns an encoder for a picture of 3 or 4 bands.
func New(picture codec.Picture, options codec.Options) (codec.Encoder, error) {
	e, err := newEncoder(picture, options)
	if err != nil {
		return nil, err
	}
	if options.Effort == codec.DefaultEffort {
		e.speed = e.tuning.searchSpeed
		e.tuning = e.tuning.with(e.tuning.searchCuts)
	}
	return e, nil
}

// EncodeDefault encodes once, at the quantiser that is expected to look as good as sharp's default for this picture.
func EncodeDefault(picture codec.Picture, options codec.Options) ([]byte, error) {
	e, err := newEncoder(picture, options)
	if err != nil {
		return nil, err
	}
	defer e.Close()
	return e.encode(e.tuning.defaultQuantizer(e.survey, e.speed))
}

// DefaultSaverQuality returns the Q at which libvips, with its 8 bits and its tuning, looks about as good as EncodeDefault.
func DefaultSaverQuality(picture codec.Picture) (int, error) {
	if err := check(picture); err != nil {
		return 0, err
	}
	quantizer := saverQuantizer.at(surveyOf(picture))
	return int(math.Round(100 - quantizer*100/maxQuantizer)), nil
}

func newEncoder(picture codec.Picture, options codec.Options) (*encoder, error) {
	if err := check(picture); err != nil {
		return nil, err
	}
	knowsIQ, err := knowsTuneIQ()
	if err != nil {
		return nil, err
	}
	e := &encoder{bands: picture.Bands, speed: defaultSpeed, survey: surveyOf(picture)}
	if options.Effort != codec.DefaultEffort {
		e.speed = max(maxSpeed-options.Effort, 0) // This is how libvips reads an effort.
	}
	e.tuning = tuningFor(e.survey, picture.Width*picture.Height, knowsIQ)
	if e.planes, err = newPlanes(picture, e.tuning.depth, options.Subsampling); err != nil {
		return nil, err
	}
	return e, nil
}

func (e *encoder) Settings() []codec.Setting {
	var settings []codec.Setting
	for quantizer := maxQuantizer; quantizer >= minQuantizer; quantizer-- {
		settings = append(settings, codec.Setting{
			Quality:       qualityOf(quantizer),
			ExpectedScore: e.tuning.expectedScore(e.survey, e.speed, quantizer),
		})
	}
	return settings
}

func (e *encoder) Encode(quality int) (codec.Trial, error) {
	data, err := e.encode(quantizerOf(quality))
	if err != nil {
		return codec.Trial{}, err
	}
	decoded, err := decode(data, e.bands)
	if err != nil {
		return codec.Trial{}, err
	}
	return codec.Trial{Data: data, Decoded: decoded}, nil
}

func (e *encoder) Close() { e.planes.close() }

func (e *encoder) encode(quantizer int) ([]byte, error) {
	options := []option{
		{name: "end-usage", value: "q"},
		{name: "color:cq-level", value: strconv.Itoa(quantizer)},
		// An error in alpha shows as a haze over whatever lies behind, so alpha is kept finer, and evenly so.
		{name: "alpha:cq-level", value: strconv.Itoa(quantizer / 3)},
		{name: "alpha:tune", value: "psnr"},
	}
	for _, tool := range e.tuning.options {
		options = append(options, option{name: "color:" + tool.name, value: tool.value})
	}
	return e.planes.encode(e.speed, options)
}

// qualityOf spreads the quantisers evenly over the qualities from 1 to 100.
func qualityOf(quantizer int) int {
	const steps = maxQuantizer - minQuantizer
	return 1 + ((maxQuantizer-quantizer)*99+steps/2)/steps
}

func quantizerOf(quality int) int {
	const steps = maxQuantizer - minQuantizer
	return maxQuantizer - ((quality-1)*steps+99/2)/99
}
