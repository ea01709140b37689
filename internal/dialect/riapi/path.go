package riapi

import (
	"net"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/params"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// Split returns a target's source, and its commands, which start at the first ";" or "?".
func Split(target string) (source, commands string, err error) {
	path, query, _ := strings.Cut(strings.TrimPrefix(target, "/"), "?")
	path, pathCommands, _ := strings.Cut(path, ";")
	source, err = sourcePath(path)
	return source, pathCommands + "&" + query, err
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
		decoded, ok := params.Base64(encoded)
		if !ok {
			return "", fault.New(fault.InvalidURL, "what follows /b64/ is not URL-safe base64")
		}
		rest = decoded
	}
	if provider == "s3" {
		return bucketPath(strings.TrimPrefix(rest, "/"))
	}
	if isBase64 && strings.Contains(rest, "://") {
		return sourcepath.RemotePath(rest), nil
	}
	host, file, _ := strings.Cut(rest, "/")
	if !isBase64 { // the path was decoded above, and a URL needs it escaped
		address := url.URL{Path: file}
		file = address.EscapedPath()
	}
	return sourcepath.RemotePath(baseURL(host) + "/" + file), nil
}

func bucketPath(bucketAndKey string) (string, error) {
	path := sourcepath.BucketPath(bucketAndKey)
	if err := sourcepath.CheckKey(bucketAndKey); err != nil {
		return path, err
	}
	_, key, _ := strings.Cut(bucketAndKey, "/")
	return path, sourcepath.CheckKey(key)
}

// baseURL takes https unless the host names another port than 443. A host without dots may spell them as "_".
func baseURL(host string) string {
	if !strings.Contains(host, ".") {
		host = strings.ReplaceAll(host, "_", ".")
	}
	if _, port, err := net.SplitHostPort(host); err == nil && port != "443" {
		return "http://" + host
	}
	return "https://" + host
}
