// Package search finds the smallest file that reaches a perceptual score. It knows no format and no metric.
// It is deterministic: what it tries next depends only on the scores that it has seen.
package search

import (
	"math"

	"github.com/offprint-dev/offprint/internal/render/codec"
)

// A result is promised to lie between MostBelow under its target and MostAbove over it.
const (
	MostBelow = 1.5
	MostAbove = 3.0
)

// The search keeps half a point clear of those bounds, which is how far two implementations of the metric may differ.
const (
	goodBelow = MostBelow - 0.5
	goodAbove = MostAbove - 0.5
	// The first tries are held to less excess, since each point above the target costs about 5% of the bytes.
	closeAbove = 1.2
	closeTries = 2
)

// Scorer compares a decoded file with the picture that was encoded.
type Scorer func(decoded codec.Picture) (float64, error)

// Search is one picture's search.
type Search struct {
	Encoder  codec.Encoder
	Score    Scorer
	Target   float64
	MaxTries int
	// FirstQuality, if it is not zero, replaces the encoder's own guess.
	FirstQuality int
}

// Result is the file that a search chose.
type Result struct {
	Data    []byte
	Quality int
	Score   float64
	// Encodes counts all the files that were tried.
	Encodes int
}

// try is one encode. Its index is that of its setting.
type try struct {
	index int
	data  []byte
	score float64
}

// Run returns the best try even if the target is out of reach.
func (s Search) Run() (Result, error) {
	settings := s.Encoder.Settings()
	var tries []try
	index := s.firstIndex(settings)
	for {
		latest, err := s.encode(settings, index)
		if err != nil {
			return Result{}, err
		}
		tries = append(tries, latest)
		if len(tries) >= s.MaxTries || s.isGoodEnough(s.choose(tries), len(tries)) {
			break
		}
		var found bool
		if index, found = s.nextIndex(settings, tries); !found {
			break
		}
	}
	best := s.choose(tries)
	return Result{Data: best.data, Quality: settings[best.index].Quality, Score: best.score, Encodes: len(tries)}, nil
}

func (s Search) encode(settings []codec.Setting, index int) (try, error) {
	trial, err := s.Encoder.Encode(settings[index].Quality)
	if err != nil {
		return try{}, err
	}
	score, err := s.Score(trial.Decoded)
	if err != nil {
		return try{}, err
	}
	return try{index: index, data: trial.Data, score: score}, nil
}

func (s Search) isGoodEnough(best try, tries int) bool {
	excess := best.score - s.Target
	if tries <= closeTries {
		return excess >= -goodBelow && excess <= closeAbove
	}
	return excess >= -goodBelow && excess <= goodAbove
}

// choose returns the try that is closest to being good, and among good ones the smallest.
func (s Search) choose(tries []try) try {
	best := tries[0]
	for _, candidate := range tries[1:] {
		miss, bestMiss := s.miss(candidate), s.miss(best)
		if miss < bestMiss || miss == bestMiss && len(candidate.data) < len(best.data) {
			best = candidate
		}
	}
	return best
}

// miss is zero for a good try. One that looks worse than promised counts as further off than any that looks better.
func (s Search) miss(t try) float64 {
	const tooLow = 1000
	excess := t.score - s.Target
	if excess < -MostBelow {
		return tooLow - excess
	}
	return max(-goodBelow-excess, excess-goodAbove, 0)
}

func (s Search) firstIndex(settings []codec.Setting) int {
	if s.FirstQuality != 0 {
		return closestIndex(0, len(settings), func(i int) float64 { return float64(settings[i].Quality - s.FirstQuality) })
	}
	return closestIndex(0, len(settings), func(i int) float64 { return settings[i].ExpectedScore - s.Target })
}

// nextIndex looks between the best try under the target and the least one over it. It reports false if no setting is left there.
func (s Search) nextIndex(settings []codec.Setting, tries []try) (int, bool) {
	var under, over *try
	first, end := 0, len(settings)
	for i := range tries {
		t := &tries[i]
		if t.score < s.Target && t.index >= first {
			under = t
			first = t.index + 1
		}
		if t.score >= s.Target && t.index < end {
			over = t
			end = t.index
		}
	}
	if first >= end {
		return 0, false
	}
	predict := predictor(settings, tries, under, over)
	return closestIndex(first, end, func(i int) float64 { return predict(settings[i].ExpectedScore) - s.Target }), true
}

// predictor returns a function that corrects an expected score by what the tries have shown of this picture.
func predictor(settings []codec.Setting, tries []try, under, over *try) func(expected float64) float64 {
	latest := tries[len(tries)-1]
	if len(tries) == 1 {
		// A hard picture loses more points at every setting, and roughly in proportion.
		ratio := (100 - latest.score) / (100 - settings[latest.index].ExpectedScore)
		return func(expected float64) float64 { return 100 - (100-expected)*ratio }
	}
	from, to := tries[len(tries)-2], latest
	if under != nil && over != nil {
		from, to = *under, *over
	}
	fromExpected, toExpected := settings[from.index].ExpectedScore, settings[to.index].ExpectedScore
	// Scores do not always rise with the quality. A slope that is nearly flat still leads to the end of the scale.
	const leastSlope = 0.05
	slope := max((to.score-from.score)/(toExpected-fromExpected), leastSlope)
	return func(expected float64) float64 { return to.score + (expected-toExpected)*slope }
}

// closestIndex returns the index from first up to end whose distance is nearest to zero.
func closestIndex(first, end int, distance func(index int) float64) int {
	best := first
	for i := first + 1; i < end; i++ {
		if math.Abs(distance(i)) < math.Abs(distance(best)) {
			best = i
		}
	}
	return best
}
