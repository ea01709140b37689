package naming

import (
	"fmt"
	"hash/crc32"
	"net/url"
	"strconv"
	"strings"
)

// Domains knows sets of hosts that serve the same images. Links name a set's first member, its base.
// A base may be sharded: it then stands for several numbered hosts.
type Domains struct {
	bases  map[string]string // by lower-case host
	shards int
}

// ParseDomains reads sets such as "https://static%d.example.com www.example.com example.com".
// The %d stands for the numbers from 1 to shards.
func ParseDomains(sets []string, shards int) (Domains, error) {
	d := Domains{bases: map[string]string{}, shards: shards}
	for _, set := range sets {
		members := strings.Fields(set)
		base := strings.TrimSuffix(withScheme(members[0]), "/")
		members = members[1:]
		for shard := 1; shard <= shards; shard++ {
			members = append(members, numbered(base, shard))
		}
		for _, member := range members {
			address, err := url.Parse(withScheme(member))
			if err != nil || address.Host == "" {
				return Domains{}, fmt.Errorf("%q is neither a host nor a URL", member)
			}
			host := strings.ToLower(address.Host)
			if other, taken := d.bases[host]; taken && other != base {
				return Domains{}, fmt.Errorf("%s is in two sets", host)
			}
			d.bases[host] = base
		}
	}
	return d, nil
}

func withScheme(member string) string {
	if strings.Contains(member, "://") {
		return member
	}
	return "https://" + member
}

func numbered(base string, shard int) string {
	return strings.ReplaceAll(base, "%d", strconv.Itoa(shard))
}

// Has reports whether a host is in a set.
func (d Domains) Has(host string) bool { return d.bases[strings.ToLower(host)] != "" }

// Base returns where a host's resource is served from, or "" for a host outside the sets.
// One resource always gets the same shard, so that browsers cache it once.
func (d Domains) Base(host, resource string) string {
	base := d.bases[strings.ToLower(host)]
	if base == "" {
		return ""
	}
	checksum := int(crc32.ChecksumIEEE([]byte(resource)))
	return numbered(base, 1+checksum%d.shards)
}
