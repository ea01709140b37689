package views

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

// Site is how a client reached the API, and so how the URLs that it is given are made.
type Site struct {
	Host string // picks a domain set
	Root string // the server's URL, as the client sees it
	// Mounted means that /img is served at Root itself.
	Mounted bool
	// Signed asks for signed URLs. They expire at Expires, in Unix seconds, unless that is zero.
	Signed  bool
	Expires int64
}

func (s Site) expiring() bool { return s.Signed && s.Expires != 0 }

// variantURL prefers the bucket's own address, then a domain set, then the CDN, and last the site that was asked.
func (p *Presenter) variantURL(site Site, path string, variant jobs.Variant) string {
	bucket := p.settings.API.BucketURL
	if bucket != "" && !site.Signed { // The bucket would check no signature.
		return strings.TrimSuffix(bucket, "/") + client.EscapePath(variant.Object)
	}
	name := naming.New(path, variant.Config, variant.SHA256, variant.Format).String()
	root := cmp.Or(p.Domains.Base(site.Host, name), p.settings.API.CDNURL)
	route := "/img"
	if root == "" && site.Mounted {
		route = ""
	}
	root = strings.TrimSuffix(cmp.Or(root, site.Root), "/")

	target := route + name
	if site.expiring() {
		target = signing.Append(route+targetWithoutHash(path, variant), "expires="+strconv.FormatInt(site.Expires, 10))
	}
	if site.Signed {
		target = signing.Append(target, "s="+signing.Signature(p.settings.API.SigningKeys[0], target))
	}
	return root + target
}

// targetWithoutHash names a variant in a way that is useless without its signature.
// That is a query if the native syntax can say the config, and otherwise a name whose hash matches nothing.
func targetWithoutHash(path string, variant jobs.Variant) string {
	query := variant.Config.Query()
	set, err := argumentlist.Parse(query, argumentlist.Limits{})
	isNative := err == nil && slices.Equal(set.Configs, []argumentlist.Config{variant.Config})
	if isNative && !sourcepath.IsForeign(path) {
		return client.EscapePath(path) + "?" + query
	}
	return naming.Name{Source: path, Config: variant.Config, Hash: "current", Ext: string(variant.Format)}.String()
}
