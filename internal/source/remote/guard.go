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

// notPublic is what netip's own tests let through: shared, reserved and
// documentation ranges, and the IPv6 ranges that can carry any IPv4 address.
var notPublic = func() (networks config.Networks) {
	for _, network := range []string{
		"0.0.0.0/8", "100.64.0.0/10", "168.63.129.16/32", "192.0.0.0/24", "192.0.2.0/24", "192.88.99.0/24", "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24", "240.0.0.0/4",
		"::/3", "2001::/23", "2001:db8::/32", "2002::/16", "4000::/2", "8000::/1",
	} {
		networks = append(networks, netip.MustParsePrefix(network))
	}
	return networks
}()

// mayDial admits public addresses, and those that a setting names.
func mayDial(address netip.Addr, named config.Networks) bool {
	address = address.Unmap()
	return named.Contains(address) || address.IsGlobalUnicast() && !address.IsPrivate() && !notPublic.Contains(address)
}

// NewTransport checks each address as it is dialled, after DNS, so neither a name nor a redirect can slip past.
// It uses no proxy, which would hide the address.
func NewTransport(named config.Networks) *http.Transport {
	dialer := &net.Dialer{Timeout: 10 * time.Second, Control: func(_, target string, _ syscall.RawConn) error {
		if address, err := netip.ParseAddrPort(target); err != nil || !mayDial(address.Addr(), named) {
			return fault.New(fault.Forbidden, "the remote source is at a private, loopback or link-local address, which OFFPRINT_REMOTE_NETWORKS does not name")
		}
		return nil
	}}
	return &http.Transport{DialContext: dialer.DialContext, ForceAttemptHTTP2: true, MaxIdleConns: 64, IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: 64 << 10}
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

func checkURL(address *url.URL, hosts []string, signed bool) error {
	switch {
	case address.Scheme != "http" && address.Scheme != "https" || address.Hostname() == "" || address.User != nil:
		return fault.New(fault.InvalidURL, "a remote source needs an http or https URL without a user name")
	case !signed && !isListed(address, hosts):
		return fault.New(fault.Forbidden, "the remote host %q needs a signed URL, or a place in OFFPRINT_REMOTE_HOSTS", address.Host)
	}
	return nil
}
