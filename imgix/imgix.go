// Package imgix builds and signs URLs for the imgix URL API, which Offprint
// serves too. It uses the standard library only.
package imgix

import (
	"crypto/md5" //nolint:gosec // imgix defines its signature as MD5.
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"net/url"
	"strings"
)

// Builder makes the URLs of one image source.
type Builder struct {
	// Host is a host name, with the mount's path if it has one: "images.example.com/imgix".
	Host string
	// Token signs every URL. Without it, URLs are unsigned.
	Token string
	// HTTP asks for http rather than https, for a server on a developer's machine.
	HTTP bool
}

// Param is one parameter, not yet encoded. If Name ends in "64", Value is sent as base64url.
type Param struct {
	Name  string
	Value string
}

// P returns a Param with a value of any plain type.
func P[T string | int | int64 | float64 | bool](name string, value T) Param {
	return Param{Name: name, Value: fmt.Sprint(value)}
}

// URL returns the URL of a path, or of a web-proxy source if path is itself
// an http or https URL. The parameters keep their order.
func (b Builder) URL(path string, params ...Param) string {
	target := escapePath(path)
	separator := "?"
	for _, param := range params {
		value := escape(param.Value)
		if strings.HasSuffix(param.Name, "64") {
			value = base64.RawURLEncoding.EncodeToString([]byte(param.Value))
		}
		target += separator + escape(param.Name) + "=" + value
		separator = "&"
	}
	if b.Token != "" {
		target += separator + "s=" + Signature(b.Token, target)
	}
	scheme := "https://"
	if b.HTTP {
		scheme = "http://"
	}
	return scheme + strings.TrimSuffix(b.Host, "/") + target
}

// Signature returns the value of "s" for an escaped path and its query, if it has one.
func Signature(token, pathAndQuery string) string {
	sum := md5.Sum([]byte(token + pathAndQuery)) //nolint:gosec // See the import.
	return hex.EncodeToString(sum[:])
}

// likeJavaScript turns QueryEscape's spelling into that of encodeURIComponent, which imgix's examples use.
var likeJavaScript = strings.NewReplacer("+", "%20", "%21", "!", "%27", "'", "%28", "(", "%29", ")", "%2A", "*")

func escape(text string) string { return likeJavaScript.Replace(url.QueryEscape(text)) }

func escapePath(path string) string {
	path = strings.TrimPrefix(path, "/")
	if strings.HasPrefix(path, "http://") || strings.HasPrefix(path, "https://") {
		return "/" + escape(path)
	}
	return "/" + strings.ReplaceAll(escape(path), "%2F", "/")
}
