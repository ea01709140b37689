package api_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// versitygw reads a//b as a/b.
func TestADoubledSlashReplacesNoOtherOriginalOnVersityGW(t *testing.T) {
	gateway := testenv.Must(stack.StartVersityGW(t.Context(), t.TempDir()))(t)
	t.Cleanup(gateway.Close)
	endpoint := testenv.Must(gateway.S3())(t).EndpointURL().String()
	s := start(t, func(s *config.Settings) { s.S3.Endpoint = endpoint })

	s.upload("a/b.png", blank(10, 10), "")
	s.upload("a//b.png", blank(20, 20), "")
	assert.Equal(t, [2]int{20, 20}, s.get("/img/a//b.png").size())
	s.call(http.MethodDelete, "/v1/sources/a//b.png", nil).is(http.StatusNoContent)
	assert.Equal(t, [2]int{10, 10}, s.get("/img/a/b.png").size())
}
