package iiif_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/plan"
)

func TestEverySpellingOfAnEdgeTileIsInThePyramid(t *testing.T) {
	picture, limits := plan.Size{W: 9501, H: 6336}, iiif.Limits{Limits: plan.Limits{Side: 16384, Pixels: 100e6}, Tile: 512}
	want := argumentlist.Config{Region: "8192,0,1309,6336", Width: 82, Height: 396, Fit: argumentlist.Fill, Format: argumentlist.JPEG}
	assert.Contains(t, iiif.Pyramid(picture, limits, argumentlist.JPEG), want)
	for _, c := range [][2]string{
		{"3", "8192,0,1309,6336/82,396/0/default.jpg"},
		{"3", "8192,0,8192,8192/,396/0/color.jpg"},
		{"2", "8192,0,1309,6336/82,/0/default.jpg"}, // by the ratio alone, its height would be 397
		{"1.2", "8192,0,8192,8192/pct:6.25/0.0/native"},
	} {
		request, err := iiif.Versions[c[0]].Parse(c[1])
		require.NoError(t, err)
		got, _, err := request.Resolve(picture, limits)
		require.NoError(t, err)
		assert.Equal(t, want, got, c)
	}
}
