// Package codec says what the search for a quality needs of an encoder.
// Its subpackages call the codecs' own libraries, where libvips hides what matters for the size.
package codec

// Picture is interleaved 8-bit samples without padding: grey or sRGB, and straight alpha if Bands is even.
type Picture struct {
	Width   int
	Height  int
	Bands   int
	Samples []byte
}

// Options are what a query and the search ask of an encoder. All else is the encoder's own choice for the picture.
type Options struct {
	// Target is the SSIMULACRA2 score that is sought.
	Target float64
	// Subsampling is 420 or 444, or 0 to leave the choice to the encoder.
	Subsampling int
	// Effort is the query's, from 0 to 10, or DefaultEffort.
	Effort int
}

// DefaultEffort stands for a query that names no effort.
const DefaultEffort = -1

// Setting is one value of an encoder's quality, with the score that it is expected to give.
type Setting struct {
	// Quality is from 1 to 100, on the encoder's own scale.
	Quality       int
	ExpectedScore float64
}

// Trial is a finished file, and the picture that a browser shows for it.
type Trial struct {
	Data    []byte
	Decoded Picture
}

// Encoder encodes one picture, as often as the search asks. The same picture, options and quality always give the same bytes.
type Encoder interface {
	// Settings lists the qualities that give different files. Both the quality and the expected score rise along it.
	Settings() []Setting
	// Encode takes the quality of one of the settings.
	Encode(quality int) (Trial, error)
	Close()
}

// Interpolate returns a setting for each whole quality from the first anchor to the last.
func Interpolate(anchors []Setting) []Setting {
	settings := []Setting{anchors[0]}
	for i, to := range anchors[1:] {
		from := anchors[i]
		for quality := from.Quality + 1; quality <= to.Quality; quality++ {
			share := float64(quality-from.Quality) / float64(to.Quality-from.Quality)
			score := from.ExpectedScore + share*(to.ExpectedScore-from.ExpectedScore)
			settings = append(settings, Setting{Quality: quality, ExpectedScore: score})
		}
	}
	return settings
}
