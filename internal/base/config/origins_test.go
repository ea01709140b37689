package config_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
)

func TestOriginsAreSpeltAsBrowsersSendThem(t *testing.T) {
	t.Setenv("OFFPRINT_CORS_ORIGINS", "HTTPS://App.Example.com:443/, http://localhost:3000,http://[0:0::1]:080,capacitor://localhost")
	settings, err := load(serve)
	require.NoError(t, err)
	origins := settings.API.CORSOrigins
	assert.Equal(t, config.Origins{"https://app.example.com", "http://localhost:3000", "http://[::1]", "capacitor://localhost"}, origins)
	assert.True(t, origins.Allows("https://app.example.com"))
	assert.False(t, origins.Allows("http://app.example.com"))
	assert.True(t, config.Origins{"*"}.Allows("https://any.example"))
	assert.False(t, config.Origins{"*"}.Allows(""))
}

func TestWhatIsNoOriginIsRefused(t *testing.T) {
	for value, cause := range map[string]string{
		"app.example.com":         "such as https://app.example.com",
		"localhost:3000":          "such as https://app.example.com",
		"null":                    "such as https://app.example.com",
		"https://a.example/app":   "no path",
		"https://me@a.example":    "no path, query or user",
		"https://*.example.com":   "wildcard",
		"https://a.example:70000": "port",
		"https://bücher.example":  "xn--",
	} {
		_, err := load(serve, "--cors-origins", value)
		assert.ErrorContains(t, err, cause, value)
	}
}
