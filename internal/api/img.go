package api

import (
	"errors"
	"net/http"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

// serveImg answers /img/, whose path is either a derivative's content-hashed name, or a source with a query.
func (s *Server) serveImg(x *exchange) error {
	path, pathErr := x.decodedPath()
	name, isName, nameErr := naming.Parse(path)
	if pathErr == nil && isName && nameErr == nil {
		return s.serveByName(x, name)
	}

	// A client that may not use the route is not told what else is wrong with its URL.
	grant, err := s.policy.SignedURL(access.Img, x.viewerRequest())
	if err != nil {
		return err
	}
	if pathErr != nil {
		return pathErr
	}
	if nameErr != nil {
		return dialect.AsFault(nameErr)
	}
	return s.serveByQuery(x, path, grant)
}

// imageQuery is what a query on /img/ asks for.
type imageQuery struct {
	want     delivery.Want
	metadata bool
	srcset   bool
}

func (s *Server) serveByQuery(x *exchange, path string, grant access.Grant) error {
	query, err := s.readImageQuery(x, path, grant)
	if grant.ByPreset && isMistakeInURL(err) {
		return grant.Refusal // A stranger learns nothing of the presets from the way in which a guess fails.
	}
	if err != nil {
		return err
	}
	if query.metadata {
		return s.serveMetadata(x, query.want, grant)
	}
	if query.srcset {
		return s.serveSrcset(x, query.want, grant)
	}
	if count := len(query.want.Configs) + len(query.want.Deferred); count > 1 {
		return fault.New(fault.InvalidURL,
			"the query names %d variants, but a response holds one image; add srcset or metadata, or submit a job", count)
	}
	return s.deliver(x, query.want, grant.Expires)
}

func isMistakeInURL(err error) bool {
	refusal := fault.As(err)
	return refusal != nil && statusOf(refusal.Code) == http.StatusBadRequest
}

func (s *Server) readImageQuery(x *exchange, path string, grant access.Grant) (imageQuery, error) {
	if err := sourcepath.CheckKey(path); err != nil {
		return imageQuery{}, err
	}
	selection, err := s.Parser.Selection(grant.Query)
	if err != nil {
		return imageQuery{}, err
	}
	if selection == nil {
		return s.readPlainQuery(x, path, grant)
	}
	addWarnings(x, selection.Warnings)
	configs, err := s.selectFromPreset(x, path, selection)
	if err != nil {
		return imageQuery{}, err
	}
	return imageQuery{want: s.newWant(x, path, configs...), metadata: selection.Metadata, srcset: selection.Srcset}, nil
}

func (s *Server) readPlainQuery(x *exchange, path string, grant access.Grant) (imageQuery, error) {
	set, err := s.Parser.Native(grant.Query)
	if err != nil {
		return imageQuery{}, err
	}
	addWarnings(x, set.Warnings)
	if len(set.Configs) == 0 {
		set.Configs = []argumentlist.Config{{}} // No transform at all still names one variant.
	}
	query := imageQuery{want: s.newWant(x, path), metadata: set.Metadata, srcset: set.Srcset}
	if grant.ByPreset {
		query.want.Configs, err = s.limitToPresets(x, path, set.Configs, grant)
		return query, err
	}
	for _, config := range set.Configs {
		if config.Format == argumentlist.Auto {
			query.want.Deferred = append(query.want.Deferred, negotiateFormat(x, config))
		} else {
			query.want.Configs = append(query.want.Configs, config)
		}
	}
	return query, nil
}

func (s *Server) serveByName(x *exchange, name naming.Name) error {
	grant, err := s.policy.HashedName(x.viewerRequest(), name)
	if err != nil {
		return err
	}
	object, err := s.openByName(x, name, grant)
	if err != nil {
		return err
	}

	for _, path := range []string{name.Source, name.Config.Mark, name.Config.Blend} {
		s.Remotes.NoteUse(path)
	}
	if grant.Expires != 0 {
		writeObject(x, object, s.cacheControl(grant.Expires))
		return nil
	}
	if !name.Matches(object.SHA256, object.Format) {
		// The name is that of other bytes, so no shared cache may keep these under it.
		writeObject(x, object, "private, max-age=300")
		return nil
	}
	writeObject(x, object, "public, max-age=31536000, immutable")
	return nil
}

func (s *Server) openByName(x *exchange, name naming.Name, grant access.Grant) (delivery.Object, error) {
	nameErr := s.checkName(name)
	want := s.newWant(x, name.Source, name.Config)
	if grant.Refusal == nil {
		if nameErr != nil {
			return delivery.Object{}, nameErr
		}
		return s.Delivery.Open(x.ctx, want)
	}
	if nameErr != nil {
		return delivery.Object{}, grant.Refusal
	}

	if grant.ByHash {
		onlyWithHash := want
		onlyWithHash.Accept = func(variant jobs.Variant) bool { return name.Matches(variant.SHA256, variant.Format) }
		object, err := s.Delivery.Open(x.ctx, onlyWithHash)
		noMatch := errors.Is(err, delivery.ErrNotAccepted) || isAboutTheSource(err)
		if !noMatch {
			return object, err
		}
	}
	if !grant.ByPreset || sourcepath.IsForeign(name.Source) {
		return delivery.Object{}, grant.Refusal
	}
	if _, err := s.limitToPresets(x, name.Source, want.Configs, grant); err != nil {
		return delivery.Object{}, err
	}
	return s.Delivery.Open(x.ctx, want)
}

// isAboutTheSource reports whether an error would tell a stranger something of an original.
func isAboutTheSource(err error) bool {
	return fault.Is(err, fault.SourceNotFound) || fault.Is(err, fault.SourceUnreadable)
}

func (s *Server) checkName(name naming.Name) error {
	if err := sourcepath.CheckPath(name.Source); err != nil {
		return err
	}
	if err := s.Parser.CheckSides(name.Config); err != nil {
		return err
	}
	if name.Config.Format == argumentlist.Auto {
		return fault.New(fault.InvalidValue, "format: a derivative's name has a real format, not auto")
	}
	return nil
}

func (s *Server) serveMetadata(x *exchange, want delivery.Want, grant access.Grant) error {
	manifest, err := s.prepareManifest(x, want, grant)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, manifest)
	return nil
}

func (s *Server) serveSrcset(x *exchange, want delivery.Want, grant access.Grant) error {
	manifest, err := s.prepareManifest(x, want, grant)
	if err != nil {
		return err
	}
	ready := slices.DeleteFunc(manifest.Variants, func(variant client.Variant) bool { return variant.State != client.Ready })
	writeText(x, views.Srcset(ready))
	return nil
}

// prepareManifest describes the wanted variants, and lets the answer be cached only if all are ready.
// If none is, it returns the first one's error.
func (s *Server) prepareManifest(x *exchange, want delivery.Want, grant access.Grant) (client.Manifest, error) {
	found, err := s.Delivery.Variants(x.ctx, want)
	if err != nil {
		return client.Manifest{}, err
	}
	ready := 0
	for _, variant := range found.Variants {
		if variant.State == jobs.Ready {
			ready++
		}
	}
	if ready == 0 {
		return client.Manifest{}, found.Variants[0].Error
	}
	if ready == len(found.Variants) {
		x.Header().Set("Cache-Control", s.cacheControl(grant.Expires))
	} else {
		x.Header().Set("Cache-Control", "no-store")
	}
	site := s.site(x)
	site.Signed = grant.Signed && (grant.Expires != 0 || s.settings.API.SignNames)
	site.Expires = grant.Expires
	return s.Presenter.PublicManifest(site, found.Source, found.Variants), nil
}
