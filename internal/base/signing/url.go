package signing

import (
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/imgix"
)

// URL is a delivery URL that is ready for its signature.
type URL struct {
	// Origin is the scheme and the host, or "". No signature covers it.
	Origin string
	// Target is the path and the query, as a browser sends them.
	Target string
}

var (
	schemeAndHost    = regexp.MustCompile(`^https?://[^/?]*`)
	escapedByClients = regexp.MustCompile("[^!-~]|[\"'<>`{}|^#\\\\]")
)

// Prepare escapes what a browser would, since a signature covers the bytes that arrive.
// It drops an earlier signature, and adds the expiry unless that is the zero time.
func Prepare(rawURL string, expires time.Time) URL {
	origin := schemeAndHost.FindString(rawURL)
	target := "/" + strings.TrimPrefix(rawURL[len(origin):], "/")
	target = strings.TrimSuffix(target, "?")
	target = escapedByClients.ReplaceAllStringFunc(target, url.PathEscape)
	target, _ = Split(target)
	if !expires.IsZero() {
		target = Append(target, "expires="+strconv.FormatInt(expires.Unix(), 10))
	}
	return URL{Origin: origin, Target: target}
}

// IsImgix reports whether the path is under /imgix/, whose key is the imgix token.
func (u URL) IsImgix() bool { return strings.HasPrefix(u.Target, "/imgix/") }

// Expiries returns the value of each expires parameter.
func (u URL) Expiries() []string {
	var values []string
	_, query, _ := strings.Cut(u.Target, "?")
	for field := range strings.SplitSeq(query, "&") {
		if value, found := strings.CutPrefix(field, "expires="); found {
			values = append(values, value)
		}
	}
	return values
}

// Sign returns the whole URL, with the kind of signature that its route checks.
func (u URL) Sign(key string) string {
	if u.IsImgix() {
		return u.withSignature(imgix.Signature(key, strings.TrimPrefix(u.Target, "/imgix")))
	}
	return u.withSignature(Signature(key, u.Target))
}

// SignForImgixHost returns the whole URL, signed for a host that has imgix mounted at its root.
func (u URL) SignForImgixHost(token string) string {
	return u.withSignature(imgix.Signature(token, u.Target))
}

func (u URL) withSignature(signature string) string {
	return u.Origin + Append(u.Target, "s="+signature)
}
