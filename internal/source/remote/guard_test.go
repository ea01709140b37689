package remote

import (
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/base/config"
)

// Nothing here is dialled.
func TestOnlyPublicAndNamedAddressesMayBeDialled(t *testing.T) {
	named := config.Networks{netip.MustParsePrefix("10.7.0.0/16")}
	for want, addresses := range map[bool]string{
		true: "93.184.216.34 2606:2800:220:1::1 ::ffff:93.184.216.34 10.7.1.1 ::ffff:10.7.1.1",
		false: `127.0.0.1 127.8.8.8 0.0.0.0 0.1.2.3 10.8.0.1 172.16.0.1 192.168.1.1 169.254.169.254
			100.100.100.200 168.63.129.16 224.0.0.1 255.255.255.255
			:: ::1 ::ffff:127.0.0.1 ::127.0.0.1 fe80::1 fe80::1%eth0 fd00:ec2::254 fec0::1 ff02::1 64:ff9b::7f00:1 2002:7f00:1:: 2001::1`,
	} {
		for address := range strings.FieldsSeq(addresses) {
			assert.Equal(t, want, mayDial(netip.MustParseAddr(address), named), address)
		}
	}
}

func TestAnUnsignedURLNeedsAListedHost(t *testing.T) {
	hosts := []string{"a.example", "b.example:8443", "*.c.example"}
	for address, allowed := range map[string]bool{
		"https://A.example/x": true, "http://a.example:81/x": true, "https://b.example:8443/x": true, "https://x.y.c.example/": true,
		"https://b.example/x": false, "https://xc.example/": false, "https://a.example.other.example/": false,
		"https://a.example@other.example/": false, "https://user@a.example/": false, "ftp://a.example/x": false,
	} {
		parsed, _ := url.Parse(address)
		assert.Equal(t, allowed, checkURL(parsed, hosts, false) == nil, address)
	}
}
