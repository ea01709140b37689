package remote

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
)

// notPublic is what netip's own checks let through: shared, reserved and
// documentation ranges, and the IPv6 ranges that can carry any IPv4 address.
var notPublic = config.Networks{
	netip.MustParsePrefix("0.0.0.0/8"),
	netip.MustParsePrefix("100.64.0.0/10"),
	netip.MustParsePrefix("168.63.129.16/32"),
	netip.MustParsePrefix("192.0.0.0/24"),
	netip.MustParsePrefix("192.0.2.0/24"),
	netip.MustParsePrefix("192.88.99.0/24"),
	netip.MustParsePrefix("198.18.0.0/15"),
	netip.MustParsePrefix("198.51.100.0/24"),
	netip.MustParsePrefix("203.0.113.0/24"),
	netip.MustParsePrefix("240.0.0.0/4"),
	netip.MustParsePrefix("::/3"),
	netip.MustParsePrefix("2001::/23"),
	netip.MustParsePrefix("2001:db8::/32"),
	netip.MustParsePrefix("2002::/16"),
	netip.MustParsePrefix("4000::/2"),
	netip.MustParsePrefix("8000::/1"),
}

// mayDial admits public addresses, and those that a setting names.
func mayDial(address netip.Addr, named config.Networks) bool {
	address = address.Unmap()
	if named.Contains(address) {
		return true
	}
	return address.IsGlobalUnicast() && !address.IsPrivate() && !notPublic.Contains(address)
}

// NewTransport checks each address as it is dialled, after DNS, so neither a name nor a redirect can slip past.
// It uses no proxy, which would hide the address.
func NewTransport(named config.Networks) *http.Transport {
	checkAddress := func(_, target string, _ syscall.RawConn) error {
		address, err := netip.ParseAddrPort(target)
		if err != nil || !mayDial(address.Addr(), named) {
			return fault.New(fault.Forbidden,
				"the remote source is at a private, loopback or link-local address, which OFFPRINT_REMOTE_NETWORKS does not name")
		}
		return nil
	}
	dialer := &net.Dialer{Timeout: 10 * time.Second, Control: checkAddress}
	return &http.Transport{
		DialContext:            dialer.DialContext,
		ForceAttemptHTTP2:      true,
		MaxIdleConns:           64,
		IdleConnTimeout:        time.Minute,
		MaxResponseHeaderBytes: 64 << 10,
	}
}

// isListed matches "host", "host:port" and "*.domain". An entry without a port admits any.
func isListed(address *url.URL, hosts []string) bool {
	name := strings.ToLower(address.Hostname())
	return slices.ContainsFunc(hosts, func(entry string) bool {
		entry = strings.ToLower(entry)
		if domain, wild := strings.CutPrefix(entry, "*."); wild {
			return strings.HasSuffix(name, "."+domain)
		}
		return entry == name || entry == strings.ToLower(address.Host)
	})
}

// checkURL admits a web URL on any host if the request was signed, and otherwise only on the listed hosts.
func checkURL(address *url.URL, hosts []string, signed bool) error {
	isWeb := address.Scheme == "http" || address.Scheme == "https"
	if !isWeb || address.Hostname() == "" || address.User != nil {
		return fault.New(fault.InvalidURL, "a remote source needs an http or https URL without a user name")
	}
	if !signed && !isListed(address, hosts) {
		return fault.New(fault.Forbidden, "the remote host %q needs a signed URL, or a place in OFFPRINT_REMOTE_HOSTS", address.Host)
	}
	return nil
}
