package views

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/jobs"
	"github.com/offprint-dev/offprint/storage"
)

const previewQuery = "w=400&h=400&fit=inside&format=auto"

// StoredSource presents an object of the source bucket. What a worker has read counts only if it is of the same version.
func StoredSource(object storage.Info, known jobs.Source) client.StoredSource {
	source := jobs.Source{Path: object.Key, Version: object.Version, Bytes: object.Size}
	if known.Version == object.Version {
		source.Info = known.Info
	}
	return client.StoredSource{Source: presentSource(source), ModifiedAt: object.Modified.UTC()}
}

// PreviewURL names a small picture of an original on /img/. It is signed if there is a key.
func (p *Presenter) PreviewURL(site Site, path string, now time.Time) string {
	root := strings.TrimSuffix(cmp.Or(p.settings.API.CDNURL, site.Root), "/")
	target := "/img" + client.EscapePath(path) + "?" + previewQuery
	keys := p.settings.API.SigningKeys
	if len(keys) == 0 {
		return root + target
	}
	// The expiry moves in steps, so that a browser meets the same URL again and can use its cache.
	expires := now.Truncate(operatorURLLifetime).Add(2 * operatorURLLifetime)
	target = signing.Append(target, "expires="+strconv.FormatInt(expires.Unix(), 10))
	return root + signing.Append(target, "s="+signing.Signature(keys[0], target))
}
