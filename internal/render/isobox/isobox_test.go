package isobox_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/render/isobox"
)

func TestABoxIsFoundInEachFormOfItsSize(t *testing.T) {
	first := isobox.Make("free", []byte("skip"))
	for name, box := range map[string]string{
		"four bytes":  "\x00\x00\x00\x0cmdatdata",
		"eight bytes": "\x00\x00\x00\x01mdat\x00\x00\x00\x00\x00\x00\x00\x14data",
		"to the end":  "\x00\x00\x00\x00mdatdata",
	} {
		file := slices.Concat(first, []byte(box))
		assert.Equal(t, "data", string(isobox.Find(isobox.Make("moov", file), "moov", "mdat")), name)
		assert.False(t, isobox.IsCutShort(file), name)
	}
}

func TestACutBoxIsFoundOnlyOnRequest(t *testing.T) {
	file := slices.Concat(isobox.Make("free"), isobox.Make("mdat", []byte("data")))
	cut := file[:len(file)-1]
	assert.True(t, isobox.IsCutShort(cut))
	assert.Nil(t, isobox.Find(cut, "mdat"))
	assert.Equal(t, "dat", string(isobox.FindEvenIfCut(cut, "mdat")))
	assert.Nil(t, isobox.FindEvenIfCut(cut, "meta"))
}
