package config

import (
	"errors"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Origins is a list of web origins, each spelt as browsers send it in the Origin header. The item "*" stands for all.
type Origins []string

// Allows reports whether the value of an Origin header is on the list.
func (o Origins) Allows(origin string) bool {
	if origin == "" {
		return false
	}
	return slices.Contains(o, origin) || slices.Contains(o, "*")
}

// Set implements pflag.Value.
func (o *Origins) Set(text string) error {
	for _, item := range splitList(text) {
		origin, err := normalizeOrigin(item)
		if err != nil {
			return err
		}
		*o = append(*o, origin)
	}
	return nil
}

func (o *Origins) String() string { return strings.Join(*o, ",") }

// Type implements pflag.Value.
func (*Origins) Type() string { return "origins" }

var (
	hostName     = regexp.MustCompile(`^[a-z0-9_-]+(\.[a-z0-9_-]+)*\.?$`)
	defaultPorts = map[string]string{"http": "80", "https": "443"}
)

// normalizeOrigin accepts any scheme, since the web views of mobile apps have their own, such as capacitor://localhost.
func normalizeOrigin(text string) (string, error) {
	if text == "*" {
		return text, nil
	}
	parsed, err := url.Parse(strings.ToLower(text))
	if err != nil || parsed.Scheme == "" || parsed.Host == "" {
		return "", errors.New("want origins such as https://app.example.com or http://localhost:3000, separated by commas")
	}
	hasPath := parsed.Path != "" && parsed.Path != "/"
	if hasPath || parsed.User != nil || strings.ContainsAny(text, "?#") {
		return "", errors.New("an origin is a scheme, a host and perhaps a port, with no path, query or user")
	}
	host, err := normalizeOriginHost(parsed.Hostname())
	if err != nil {
		return "", err
	}
	origin := parsed.Scheme + "://" + host
	if parsed.Port() == "" {
		return origin, nil
	}
	number, err := strconv.ParseUint(parsed.Port(), 10, 16)
	if err != nil || number == 0 {
		return "", errors.New("an origin's port must be from 1 to 65535")
	}
	port := strconv.FormatUint(number, 10)
	if port == defaultPorts[parsed.Scheme] {
		return origin, nil
	}
	return origin + ":" + port, nil
}

func normalizeOriginHost(host string) (string, error) {
	if address, err := netip.ParseAddr(host); err == nil && address.Is6() {
		return "[" + address.String() + "]", nil
	}
	if strings.Contains(host, "*") {
		return "", errors.New("an origin cannot hold a wildcard; list each one, or give * alone for all")
	}
	if !hostName.MatchString(host) {
		return "", errors.New("an origin's host may hold ASCII letters, digits, dots and dashes; write an international name as xn--")
	}
	return host, nil
}
