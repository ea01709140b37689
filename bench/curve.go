package main

import (
	"cmp"
	"math"
	"slices"
)

// A curve is one encoder's files of one photo, where both the bytes and the score rise.
type curve []encoding

// newCurve leaves out each file that is larger than another and no better.
func newCurve(encodings []encoding) curve {
	bySize := slices.SortedFunc(slices.Values(encodings), func(a, b encoding) int { return cmp.Compare(a.bytes, b.bytes) })
	rising := curve{bySize[0]}
	for _, next := range bySize[1:] {
		if next.score > rising[len(rising)-1].score {
			rising = append(rising, next)
		}
	}
	return rising
}

// logBytesAt interpolates between the two files on either side of the score. It never extrapolates.
func (c curve) logBytesAt(score float64) (logBytes float64, reached bool) {
	for i, upper := range c[1:] {
		lower := c[i]
		if lower.score <= score && score <= upper.score {
			share := (score - lower.score) / (upper.score - lower.score)
			return math.Log(lower.bytes) + share*math.Log(upper.bytes/lower.bytes), true
		}
	}
	return 0, false
}

func (c curve) spans(low, high float64) bool {
	_, reachesLow := c.logBytesAt(low)
	_, reachesHigh := c.logBytesAt(high)
	return reachesLow && reachesHigh
}

// meanBytesAt is the geometric mean over the curves, if every one of them reaches the score.
func meanBytesAt(curves []curve, score float64) (bytes float64, reached bool) {
	var logs []float64
	for _, one := range curves {
		logBytes, reached := one.logBytesAt(score)
		if !reached {
			return 0, false
		}
		logs = append(logs, logBytes)
	}
	return math.Exp(mean(logs)), len(logs) > 0
}

// spanning returns the curves of the photos on which both sides span the scores.
func (c contest) spanning(low, high float64) (ours, theirs []curve) {
	for i := range c.ours {
		if c.ours[i].spans(low, high) && c.theirs[i].spans(low, high) {
			ours = append(ours, c.ours[i])
			theirs = append(theirs, c.theirs[i])
		}
	}
	return ours, theirs
}
