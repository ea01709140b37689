package main

import (
	"math"
	"testing"
)

func TestBytesAtEqualScore(t *testing.T) {
	small := newCurve([]encoding{{bytes: 400, score: 80}, {bytes: 100, score: 60}, {bytes: 300, score: 55}})
	large := newCurve([]encoding{{bytes: 400, score: 65}, {bytes: 1600, score: 75}})
	if got, reached := meanBytesAt([]curve{small, large}, 70); !reached || math.Abs(got-400) > 1e-6 {
		t.Errorf("the mean of 200 and 800 bytes is %v (reached: %v), not 400", got, reached)
	}
	if got, reached := meanBytesAt([]curve{small, large}, 78); reached {
		t.Errorf("a curve that ends at 75 gave %v bytes at 78", got)
	}
	both := contest{ours: []curve{small, small}, theirs: []curve{large, small}}
	if ours, theirs := both.spanning(62, 70); len(ours) != 1 || len(theirs) != 1 {
		t.Errorf("%d and %d curves are compared, where only one photo spans the scores", len(ours), len(theirs))
	}
}
