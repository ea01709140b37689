// Package access decides who may call a route. It is pure: settings and the facts
// of a request go in, and a grant or a refusal comes out. A refusal is a fault.
package access

import (
	"net/url"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/signing"
)

// Audience is who may call a route.
type Audience int

const (
	// Anyone needs no credentials.
	Anyone Audience = iota
	// Operators send the API token.
	Operators
	// Viewers ask for images. Each of their routes has a rule of its own, in viewers.go.
	Viewers
	// TicketHolders have the URL of an upload ticket, whose secret stands in for the token.
	TicketHolders
)

// Policy holds the settings that access depends on. It is safe for concurrent use.
type Policy struct {
	token        string
	imgixToken   string
	signingKeys  []string
	signNames    bool
	publicRoutes []string
	iiifPrefixes []string
	// publicPresets lets anyone have the variants that a preset names.
	publicPresets bool
	// openOnLoopback lets a route that has no key serve this machine.
	// Whoever sets a key, or limits the public to the presets, means to keep strangers out, so either ends it.
	openOnLoopback bool
	isNamedHost    func(host string) bool
}

// NewPolicy returns the policy of the settings. isNamedHost reports whether a setting names a host as the server's own.
// It may be nil if the policy is only described.
func NewPolicy(settings config.API, isNamedHost func(host string) bool) *Policy {
	hasKey := len(settings.SigningKeys) > 0 || settings.ImgixToken != ""
	publicPresets := slices.Contains(settings.Public, "presets")
	return &Policy{
		publicPresets:  publicPresets,
		token:          settings.Token,
		imgixToken:     settings.ImgixToken,
		signingKeys:    settings.SigningKeys,
		signNames:      settings.SignNames,
		publicRoutes:   settings.Public,
		iiifPrefixes:   settings.IIIFPrefixes,
		openOnLoopback: settings.OnLoopback() && !hasKey && !publicPresets,
		isNamedHost:    isNamedHost,
	}
}

// Caller is what is known of a client that calls a route for Anyone or for Operators.
type Caller struct {
	Host  string
	Token string
	// CrossOriginWrite is set if a browser says that a page of another origin sent the request, and it is no read.
	CrossOriginWrite bool
}

// Admit checks the API token. If none is set, it keeps out the pages that a browser on this machine may have open.
func (p *Policy) Admit(audience Audience, caller Caller) error {
	if p.token == "" {
		if caller.CrossOriginWrite {
			return fault.New(fault.Forbidden, "a page of another origin may not write here; set OFFPRINT_API_TOKEN, and send it")
		}
		return p.checkHost(caller.Host)
	}
	if audience == Anyone || signing.Equal(caller.Token, p.token) {
		return nil
	}
	return fault.New(fault.Unauthorized, "send the API token as Authorization: Bearer TOKEN")
}

// checkHost stops DNS rebinding, by which a web page could reach what is open on loopback alone.
func (p *Policy) checkHost(host string) error {
	if config.IsLoopback(Hostname(host)) || p.isNamedHost(host) {
		return nil
	}
	return fault.New(fault.Forbidden,
		"the Host %.100q is foreign, and this route has no key; name the host in OFFPRINT_PUBLIC_URL, or give the route a key", host)
}

// Hostname returns a Host header's name in lower case, without its port.
func Hostname(host string) string {
	address := url.URL{Host: host}
	return strings.ToLower(address.Hostname())
}
