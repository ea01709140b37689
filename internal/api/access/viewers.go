package access

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/imgix"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// Route is a route for viewers, as OFFPRINT_PUBLIC spells it.
type Route string

// The routes for viewers.
const (
	Img   Route = "img"
	RIAPI Route = "riapi"
	Imgix Route = "imgix"
	IIIF  Route = "iiif"
)

// Request is what is known of a viewer's request.
type Request struct {
	Host string
	// Target is the path and the query, as they were sent.
	Target string
	// Prefix is the start of Target that names the route, such as "/imgix". It is empty on a mounted host.
	Prefix string
	// Time is when the request arrived.
	Time time.Time
}

// Grant is what a viewer's request is allowed.
type Grant struct {
	// Signed is false if the request got in because its route is open.
	Signed bool
	// Query is the query without s and expires. Only SignedURL and HashedName fill it and Expires.
	Query string
	// Expires is in Unix seconds. Zero means never.
	Expires int64
	// Refusal, if set, limits the grant to the cases below. It is the answer in every
	// other case, so that a guess does not tell which originals exist.
	Refusal error
	// ByHash admits a derivative whose hash is the one in its name.
	ByHash bool
	// ByPreset admits the variants that a preset names for the path.
	ByPreset bool
}

var (
	errUnsigned = fault.New(fault.BadSignature, "the URL needs a valid signature as its last parameter, s; `offprint sign` makes one")
	errNoPreset = fault.New(fault.Forbidden,
		"OFFPRINT_PUBLIC=presets admits only the variants that a preset names for this path; any other needs a signed URL")
)

// SignedURL decides on the routes that the signing keys guard, which are Img and RIAPI.
func (p *Policy) SignedURL(route Route, request Request) (Grant, error) {
	covered, signature := signing.Split(withoutAppended(request.Target))
	grant := Grant{Signed: signature != "" && signing.Verify(p.signingKeys, covered, signature)}
	if !grant.Signed {
		refusal := p.checkUnsigned(route, request.Host)
		grant.ByPreset = refusal != nil && route == Img && p.publicPresets
		if grant.ByPreset {
			grant.Refusal = errNoPreset
		} else if refusal != nil {
			return Grant{}, refusal
		}
	}

	_, query, _ := strings.Cut(covered, "?")
	var err error
	if grant.Query, grant.Expires, err = cutExpiry(query, request.Time); err != nil {
		return Grant{}, err
	}
	return grant, nil
}

// withoutAppended drops the parameters that mail and social sites add to the end of a link, and so after its signature.
// A target without a signature stays whole, since RIAPI may have further commands after a semicolon in one of them.
func withoutAppended(target string) string {
	query := strings.IndexByte(target, '?')
	rest := target
	for {
		last := strings.LastIndexByte(rest, '&')
		if query < 0 || last < query {
			break
		}
		keyword, _, _ := strings.Cut(rest[last+1:], "=")
		if !argumentlist.Ignores(keyword) {
			break
		}
		rest = rest[:last]
	}
	if _, signature := signing.Split(rest); signature == "" {
		return target
	}
	return rest
}

func (p *Policy) checkUnsigned(route Route, host string) error {
	if len(p.signingKeys) > 0 {
		return errUnsigned
	}
	return p.checkOpen(route, host, "signing-key")
}

// cutExpiry takes the first expires parameter out of a query, and refuses one that has passed.
func cutExpiry(query string, now time.Time) (rest string, expires int64, err error) {
	const parameter = "expires="
	if !strings.Contains(query, parameter) {
		return query, 0, nil // Most queries are spared the split.
	}
	fields := strings.Split(query, "&")
	at := slices.IndexFunc(fields, func(field string) bool { return strings.HasPrefix(field, parameter) })
	if at < 0 {
		return query, 0, nil
	}
	expires, err = strconv.ParseInt(strings.TrimPrefix(fields[at], parameter), 10, 64)
	if err != nil {
		return "", 0, fault.New(fault.InvalidValue, "expires: it must be a time in Unix seconds")
	}
	if expires < now.Unix() {
		return "", 0, fault.New(fault.Expired, "the URL has expired")
	}
	fields = slices.Delete(fields, at, at+1)
	return strings.Join(fields, "&"), expires, nil
}

// HashedName decides on a derivative's content-hashed name, where a matching hash may stand in for a signature.
func (p *Policy) HashedName(request Request, name naming.Name) (Grant, error) {
	grant, err := p.SignedURL(Img, request)
	if p.signNames {
		return grant, err
	}
	if fault.Is(err, fault.BadSignature) {
		return Grant{Refusal: err, ByHash: true}, nil
	}
	if err != nil || grant.Signed {
		return grant, err
	}
	grant.ByHash = true
	sources := []string{name.Source, name.Config.Mark, name.Config.Blend}
	if grant.Refusal == nil && slices.ContainsFunc(sources, sourcepath.IsForeign) {
		// These sources have access rules of their own, which a made-up name must not get round.
		grant.Refusal = fault.New(fault.NotFound, "no derivative has this name")
	}
	return grant, nil
}

// ImgixURL checks an imgix signature, which does not cover the route's prefix. Once the URL is parsed, CheckImgixSource follows.
func (p *Policy) ImgixURL(request Request) (Grant, error) {
	if p.imgixToken == "" {
		return Grant{}, p.checkOpen(Imgix, request.Host, "imgix-token")
	}
	covered, signature := signing.Split(request.Target[len(request.Prefix):])
	if !signing.Equal(imgix.Signature(p.imgixToken, covered), signature) {
		return Grant{}, fault.New(fault.BadSignature, "the URL needs a valid imgix signature as its last parameter, s")
	}
	return Grant{Signed: true}, nil
}

// CheckImgixSource decides on the source and the expiry that an imgix URL names.
func CheckImgixSource(grant Grant, source string, expires int64, now time.Time) error {
	if sourcepath.IsForeign(source) && !grant.Signed {
		return fault.New(fault.BadSignature, "a web-proxy URL always needs a signature; set OFFPRINT_IMGIX_TOKEN, and sign with it")
	}
	if expires != 0 && expires < now.Unix() {
		return fault.New(fault.NotFound, "the URL has expired")
	}
	return nil
}

// CheckIIIFSource decides by the source's path, because IIIF viewers cannot sign the URLs of tiles.
func (p *Policy) CheckIIIFSource(request Request, source string) error {
	if len(p.iiifPrefixes) == 0 {
		return p.checkOpen(IIIF, request.Host, "iiif-prefixes")
	}
	for _, prefix := range p.iiifPrefixes {
		if strings.HasPrefix(source, strings.TrimPrefix(prefix, "/")) {
			return nil
		}
	}
	return fault.New(fault.Forbidden, "%.200q is outside OFFPRINT_IIIF_PREFIXES", source)
}

// checkOpen decides on a route that has no key. keyFlag is the setting that would give it one.
func (p *Policy) checkOpen(route Route, host, keyFlag string) error {
	if slices.Contains(p.publicRoutes, string(route)) {
		return nil
	}
	if p.openOnLoopback {
		return p.checkHost(host)
	}
	return fault.New(fault.Forbidden, "this route is closed; set %s, or add %s to OFFPRINT_PUBLIC", config.Variable(keyFlag), route)
}
