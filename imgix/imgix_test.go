package imgix_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/imgix"
)

func TestTheBlueprintsExamples(t *testing.T) {
	const host, path, proxied = "my-social-network.imgix.net", "/users/1.png", "http://avatars.com/john-smith.png"
	const escaped, odd = "/http%3A%2F%2Favatars.com%2Fjohn-smith.png", "this/seems… pretty sketchy! 😁"
	plain, signed, w, h := imgix.Builder{Host: host}, imgix.Builder{Host: host, Token: "FOO123bar"}, imgix.P("w", 400), imgix.P("h", 300)
	for _, c := range [][2]string{
		{plain.URL(path), path},
		{plain.URL(proxied), escaped},
		{plain.URL(path, w, h), path + "?w=400&h=300"},
		{
			plain.URL("users/1.png", imgix.P("hello world", odd)),
			path + "?hello%20world=this%2Fseems%E2%80%A6%20pretty%20sketchy!%20%F0%9F%98%81",
		},
		{plain.URL(path, imgix.P("txt64", odd)), path + "?txt64=dGhpcy9zZWVtc-KApiBwcmV0dHkgc2tldGNoeSEg8J-YgQ"},
		{plain.URL(path, imgix.P("txt64", "Hello, World!")), path + "?txt64=SGVsbG8sIFdvcmxkIQ"},
		{
			plain.URL("base.png", imgix.P("mark64", "https://assets.imgix.net/logo.png")),
			"/base.png?mark64=aHR0cHM6Ly9hc3NldHMuaW1naXgubmV0L2xvZ28ucG5n",
		},
		{signed.URL(path), path + "?s=6797c24146142d5b40bde3141fd3600c"},
		{signed.URL(proxied), escaped + "?s=493a52f008c91416351f8b33d4883135"},
		{signed.URL(path, w, h), path + "?w=400&h=300&s=c7b86f666a832434dd38577e38cf86d1"},
		{signed.URL(path, h, w), path + "?h=300&w=400&s=1a4e48641614d1109c6a7af51be23d18"},
		{signed.URL(proxied, w, h), escaped + "?w=400&h=300&s=61ea1cc7add87653bb0695fe25f2b534"},
		{signed.URL(proxied, h, w), escaped + "?h=300&w=400&s=a201fe1a3caef4944dcb40f6ce99e746"},
	} {
		assert.Equal(t, "https://"+host+c[1], c[0])
	}
}

func TestAPathCannotBreakOutOfItsURL(t *testing.T) {
	assert.Equal(t, "https://h/a%20b%2Bc%23d%3Fe%2C%C3%A9.jpg", imgix.Builder{Host: "h"}.URL("a b+c#d?e,é.jpg"))
}

func TestAFluidSrcsetSpansTheWidths(t *testing.T) {
	candidates := strings.Split(imgix.Builder{Host: "h"}.Srcset("a.jpg"), ", ")
	assert.Len(t, candidates, 31)
	assert.Equal(t, []string{"https://h/a.jpg?w=100 100w", "https://h/a.jpg?w=116 116w"}, candidates[:2])
	assert.Equal(t, "https://h/a.jpg?w=8192 8192w", candidates[30])
}
