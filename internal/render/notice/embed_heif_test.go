package notice

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyBoxesThatJoinToTheSameBytesAreSplit(t *testing.T) {
	const whole = "\x00\x00\x00\x0cfreedata"
	assert.Equal(t, whole+whole, string(joinBoxes(splitBoxes([]byte(whole+whole))...)))
	assert.Empty(t, splitBoxes([]byte(whole+whole[:10])), "a cut box")
	assert.Empty(t, splitBoxes([]byte(whole+"\x00\x00\x00\x01mdat\x00\x00\x00\x00\x00\x00\x00\x14data")), "a size in eight bytes")
}
