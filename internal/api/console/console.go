// Package console holds the web console: plain files that need no build step and load nothing from elsewhere.
package console

import (
	"bytes"
	"cmp"
	"embed"
	"net/http"
	"time"
)

//go:embed static
var files embed.FS

// Images may come from anywhere, because a setting can point variants' URLs at a CDN.
const contentSecurityPolicy = "default-src 'self'; img-src * data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

// Serve writes one file, and reports false if there is none of that name.
func Serve(w http.ResponseWriter, r *http.Request, name string) bool {
	name = cmp.Or(name, "index.html")
	content, err := files.ReadFile("static/" + name)
	if err != nil {
		return false
	}
	w.Header().Set("Content-Security-Policy", contentSecurityPolicy)
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	return true
}
