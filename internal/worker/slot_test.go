package worker

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAHandfulGrowsByStepsAndShrinksAtOnce(t *testing.T) {
	assert.Equal(t, 2, nextHandful(1, time.Millisecond))
	assert.Equal(t, 16, nextHandful(16, 0))
	assert.Equal(t, 5, nextHandful(16, 20*time.Millisecond))
	assert.Equal(t, 1, nextHandful(16, time.Second))
}
