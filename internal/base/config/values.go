package config

import (
	"errors"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"
)

// Bytes is a size, written as "512MiB" or as a plain number.
type Bytes int64

// Set implements pflag.Value.
func (b *Bytes) Set(text string) error {
	size, err := humanize.ParseBytes(text)
	if err != nil || size > math.MaxInt64 {
		return errors.New("want a size such as 512MiB")
	}
	*b = Bytes(size)
	return nil
}

func (b *Bytes) String() string {
	return strings.NewReplacer(".0 ", "", " ", "").Replace(humanize.IBytes(uint64(max(*b, 0))))
}

// Type implements pflag.Value.
func (*Bytes) Type() string { return "size" }

// Networks is a list of addresses and CIDR ranges.
type Networks []netip.Prefix

// Contains reports whether one of the networks holds the address.
func (n *Networks) Contains(address netip.Addr) bool {
	address = address.Unmap().WithZone("")
	return slices.ContainsFunc(*n, func(network netip.Prefix) bool { return network.Contains(address) })
}

// Set implements pflag.Value.
func (n *Networks) Set(text string) error {
	*n = nil
	for _, item := range splitList(text) {
		network, err := parseNetwork(item)
		if err != nil {
			return errors.New("want addresses or ranges such as 10.0.0.0/8, separated by commas")
		}
		*n = append(*n, network)
	}
	return nil
}

// parseNetwork reads a range, or a single address as a range of one.
func parseNetwork(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return address.Prefix(address.BitLen())
	}
	return netip.ParsePrefix(text)
}

func (n *Networks) String() string {
	var items []string
	for _, network := range *n {
		items = append(items, network.String())
	}
	return strings.Join(items, ",")
}

// Type implements pflag.Value.
func (*Networks) Type() string { return "networks" }

// word is one of a few choices, in any letter case. Check knows the choices.
type word string

func (w *word) Set(text string) error {
	*w = word(strings.ToLower(text))
	if *w == "warning" { // Most other programs spell the log level so.
		*w = "warn"
	}
	return nil
}

func (w *word) String() string { return string(*w) }

func (*word) Type() string { return "string" }

// list is separated by commas. Unlike pflag's own, it does not read CSV quoting, and it trims its items.
type list []string

func (l *list) Set(text string) error {
	*l = append(*l, splitList(text)...)
	return nil
}

func (l *list) String() string { return strings.Join(*l, ",") }

func (*list) Type() string { return "list" }

func splitList(text string) (items []string) {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}
