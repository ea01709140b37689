package access

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/imgix"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
)

const allowed fault.Code = ""

const (
	namedHost  = "images.example"
	otherHost  = "other.example"
	remotePath = "@remote/https://other.example/a.jpg"
)

var (
	now      = time.Unix(1000, 0)
	loopback = config.API{Listen: "127.0.0.1:8080"}
	closed   = config.API{Listen: ":8080"}
	public   = config.API{Listen: ":8080", Public: []string{"img", "imgix", "iiif"}}
	keyed    = config.API{
		Listen:       ":8080",
		Public:       public.Public,
		Token:        "token",
		ImgixToken:   "imgix",
		SigningKeys:  []string{"new", "old"},
		IIIFPrefixes: []string{"/maps/"},
	}
)

func policyOf(settings config.API) *Policy {
	return NewPolicy(settings, func(host string) bool { return host == namedHost })
}

func codeOf(err error) fault.Code {
	if err == nil {
		return allowed
	}
	return fault.As(err).Code
}

func sign(key, target string) string {
	return signing.Append(target, "s="+signing.Signature(key, target))
}

func TestAdmit(t *testing.T) {
	for name, c := range map[string]struct {
		settings config.API
		audience Audience
		caller   Caller
		want     fault.Code
	}{
		"the token":                {keyed, Operators, Caller{Host: otherHost, Token: "token", CrossOriginWrite: true}, allowed},
		"a wrong token":            {keyed, Operators, Caller{Host: "localhost", Token: "toke"}, fault.Unauthorized},
		"no token sent":            {keyed, Operators, Caller{Host: "localhost"}, fault.Unauthorized},
		"a route for anyone":       {keyed, Anyone, Caller{Host: otherHost}, allowed},
		"none set, loopback host":  {loopback, Operators, Caller{Host: "LOCALHOST:8080"}, allowed},
		"none set, named host":     {loopback, Operators, Caller{Host: namedHost}, allowed},
		"none set, foreign host":   {loopback, Anyone, Caller{Host: otherHost}, fault.Forbidden},
		"none set, another origin": {loopback, Operators, Caller{Host: "localhost", CrossOriginWrite: true}, fault.Forbidden},
	} {
		assert.Equal(t, c.want, codeOf(policyOf(c.settings).Admit(c.audience, c.caller)), name)
	}
}

func TestSignedURL(t *testing.T) {
	const target = "/img/a.jpg?w=1"
	open := Grant{Query: "w=1"}
	signed := Grant{Query: "w=1", Signed: true}
	for name, c := range map[string]struct {
		settings     config.API
		route        Route
		host, target string
		grant        Grant
		refusal      fault.Code
	}{
		"loopback":               {loopback, Img, "localhost", target, open, allowed},
		"loopback, foreign host": {loopback, Img, otherHost, target, Grant{}, fault.Forbidden},
		"closed":                 {closed, Img, "localhost", target, Grant{}, fault.Forbidden},
		"public":                 {public, Img, otherHost, target, open, allowed},
		"another route's public": {public, RIAPI, otherHost, target, Grant{}, fault.Forbidden},
		"signed without a key":   {public, Img, otherHost, sign("", target), open, allowed},
		"a key outranks public":  {keyed, Img, otherHost, target, Grant{}, fault.BadSignature},
		"the first key":          {keyed, Img, otherHost, sign("new", target), signed, allowed},
		"the second key":         {keyed, Img, otherHost, sign("old", target), signed, allowed},
		"an unknown key":         {keyed, Img, otherHost, sign("other", target), Grant{}, fault.BadSignature},
		"more after s":           {keyed, Img, otherHost, sign("new", target) + "&w=2", Grant{}, fault.BadSignature},
		"trackers after s":       {keyed, Img, otherHost, sign("new", target) + "&utm_source=a;w=2&fbclid=b", signed, allowed},
		"more among trackers":    {keyed, Img, otherHost, sign("new", target) + "&w=2&v=1", Grant{}, fault.BadSignature},
		"trackers, unsigned":     {public, Img, otherHost, target + "&v=1;h=2", Grant{Query: "w=1&v=1;h=2"}, allowed},
		"the last second":        {public, Img, otherHost, target + "&expires=1000", Grant{Query: "w=1", Expires: 1000}, allowed},
		"expired":                {keyed, Img, otherHost, sign("new", target+"&expires=999"), Grant{}, fault.Expired},
		"expires is no number":   {public, Img, otherHost, target + "&expires=soon", Grant{}, fault.InvalidValue},
		"a longer name":          {public, Img, otherHost, "/img/a.jpg?xexpires=1", Grant{Query: "xexpires=1"}, allowed},
	} {
		grant, err := policyOf(c.settings).SignedURL(c.route, Request{Host: c.host, Target: c.target, Time: now})
		assert.Equal(t, c.refusal, codeOf(err), name)
		assert.Equal(t, c.grant, grant, name)
	}
}

func TestHashedName(t *testing.T) {
	const target = "/img/name"
	own := naming.Name{Source: "a.jpg"}
	remote := naming.Name{Source: remotePath}
	remoteMark := naming.Name{Source: "a.jpg", Config: argumentlist.Config{Mark: remotePath}}
	for name, c := range map[string]struct {
		settings             config.API
		target               string
		name                 naming.Name
		refusal, onWrongHash fault.Code
	}{
		"open":                {public, target, own, allowed, allowed},
		"open, remote source": {public, target, remote, allowed, fault.NotFound},
		"open, remote mark":   {public, target, remoteMark, allowed, fault.NotFound},
		"closed":              {closed, target, own, fault.Forbidden, allowed},
		"unsigned":            {keyed, target, own, allowed, fault.BadSignature},
		"signed":              {keyed, sign("new", target), remote, allowed, allowed},
		"expired":             {keyed, sign("new", target+"?expires=1"), own, fault.Expired, allowed},
	} {
		grant, err := policyOf(c.settings).HashedName(Request{Host: otherHost, Target: c.target, Time: now}, c.name)
		assert.Equal(t, c.refusal, codeOf(err), name)
		assert.Equal(t, c.onWrongHash, codeOf(grant.Refusal), name)
	}
}

func TestImgix(t *testing.T) {
	const target = "/imgix/a.jpg?w=1"
	signed := target + "&s=" + imgix.Signature("imgix", "/a.jpg?w=1")
	for name, c := range map[string]struct {
		settings       config.API
		target, source string
		expires        int64
		want           fault.Code
	}{
		"closed":              {closed, target, "a.jpg", 0, fault.Forbidden},
		"open":                {public, target, "a.jpg", 0, allowed},
		"open, remote source": {public, target, remotePath, 0, fault.BadSignature},
		"unsigned":            {keyed, target, "a.jpg", 0, fault.BadSignature},
		"signed":              {keyed, signed, remotePath, 1000, allowed},
		"expired":             {keyed, signed, "a.jpg", 999, fault.NotFound},
	} {
		grant, err := policyOf(c.settings).ImgixURL(Request{Host: otherHost, Target: c.target, Prefix: "/imgix"})
		if err == nil {
			err = CheckImgixSource(grant, c.source, c.expires, now)
		}
		assert.Equal(t, c.want, codeOf(err), name)
	}
}

func TestCheckIIIFSource(t *testing.T) {
	for name, c := range map[string]struct {
		settings config.API
		source   string
		want     fault.Code
	}{
		"closed":             {closed, "maps/a.jpg", fault.Forbidden},
		"open":               {public, "a.jpg", allowed},
		"below a prefix":     {keyed, "maps/a.jpg", allowed},
		"outside the prefix": {keyed, "mapsa.jpg", fault.Forbidden},
	} {
		assert.Equal(t, c.want, codeOf(policyOf(c.settings).CheckIIIFSource(Request{Host: otherHost}, c.source)), name)
	}
}

func TestAKeyClosesTheRoutesThatHaveNone(t *testing.T) {
	request := Request{Host: "localhost", Target: "/a.jpg"}
	for name, c := range map[string]struct {
		change           func(*config.API)
		img, imgix, iiif fault.Code
		warned           []string
	}{
		"a token alone": {
			func(s *config.API) { s.Token = "t" }, allowed, allowed, allowed, []string{"/img/", "/riapi/", "/imgix/", "/iiif/"},
		},
		"a signing key": {
			func(s *config.API) { s.Token, s.SigningKeys = "t", []string{"k"} }, fault.BadSignature, fault.Forbidden, fault.Forbidden, nil,
		},
		"an imgix token": {func(s *config.API) { s.ImgixToken = "k" }, fault.Forbidden, fault.BadSignature, fault.Forbidden, nil},
		"opened again": {
			func(s *config.API) {
				s.SigningKeys, s.Public, s.IIIFPrefixes = []string{"k"}, []string{"imgix"}, []string{"a"}
			},
			fault.BadSignature, allowed, allowed, nil,
		},
	} {
		settings := loopback
		c.change(&settings)
		policy := policyOf(settings)
		_, err := policy.SignedURL(Img, request)
		assert.Equal(t, c.img, codeOf(err), name)
		_, err = policy.ImgixURL(request)
		assert.Equal(t, c.imgix, codeOf(err), name)
		err = policy.CheckIIIFSource(request, "a.jpg")
		assert.Equal(t, c.iiif, codeOf(err), name)
		if c.iiif != allowed {
			assert.ErrorContains(t, err, "OFFPRINT_IIIF_PREFIXES")
			assert.Contains(t, policy.Rules(), Rule{Route: "/iiif/", Who: "nobody"})
		}
		assert.Equal(t, c.warned, policy.OpenDespiteToken(), name)
	}
}
