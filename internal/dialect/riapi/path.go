package riapi

import (
	"cmp"
	"net"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
)

// Split returns a target's source, and its commands, which start at the first ";" or "?".
func Split(target string) (source, commands string, err error) {
	path, query, _ := strings.Cut(strings.TrimPrefix(target, "/"), "?")
	path, early, _ := strings.Cut(path, ";")
	source, err = sourcePath(path)
	return source, early + "&" + query, err
}

func sourcePath(escaped string) (string, error) {
	path, err := url.PathUnescape(escaped)
	if err != nil {
		return "", fault.New(fault.InvalidURL, "the path has a broken %% escape; write a literal %% as %%25")
	}
	provider, rest, _ := strings.Cut(path, "/")
	if provider != "s3" && provider != "remote" {
		return path, sourcepath.CheckKey(path)
	}
	encoded, isBase64 := strings.CutPrefix(rest, "b64/")
	if isBase64 {
		encoded, _, _ = strings.Cut(encoded, ".") // clients add an extension for proxies that look for one
		var ok bool
		if rest, ok = params.Base64(encoded); !ok {
			return "", fault.New(fault.InvalidURL, "what follows /b64/ is not URL-safe base64")
		}
	}
	if provider == "s3" {
		rest = strings.TrimPrefix(rest, "/")
		_, key, _ := strings.Cut(rest, "/")
		return sourcepath.BucketPath(rest), cmp.Or(sourcepath.CheckKey(rest), sourcepath.CheckKey(key))
	}
	if isBase64 && strings.Contains(rest, "://") {
		return sourcepath.RemotePath(rest), nil
	}
	host, file, _ := strings.Cut(rest, "/")
	if !isBase64 {
		file = (&url.URL{Path: file}).EscapedPath()
	}
	return sourcepath.RemotePath(baseURL(host) + "/" + file), nil
}

// baseURL takes https unless the host names another port than 443.
func baseURL(host string) string {
	if !strings.Contains(host, ".") {
		host = strings.ReplaceAll(host, "_", ".")
	}
	if _, port, err := net.SplitHostPort(host); err == nil && port != "443" {
		return "http://" + host
	}
	return "https://" + host
}
