package api

import (
	"cmp"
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

const imgPattern = "/img/{path}"

// isHashedName reports whether a request is for a derivative's name. The server has made that name, so --max-url-bytes does not bind it.
func isHashedName(x *exchange) bool {
	_, isName, err := naming.Parse(x.pathValue)
	return isName && err == nil && len(x.target)-len(x.pathValue) < 256 // That leaves room for the route and a signature.
}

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
	query := imageQuery{want: s.newWant(x, path, configs...), metadata: selection.Metadata, srcset: selection.Srcset}
	if query.metadata || query.srcset {
		query.want.SideAt1x, err = s.selectedSideAt1x(x, path, selection)
	}
	return query, err
}

// selectedSideAt1x takes the densities from the query, or else from its preset.
func (s *Server) selectedSideAt1x(x *exchange, path string, selection *dialect.Selection) (int, error) {
	presets, err := s.Ingest.CachedPresets(x.ctx)
	if err != nil {
		return 0, err
	}
	preset, err := selection.Find(presets, path)
	return cmp.Or(selection.SideAt1x, preset.Wanted.SideAt1x), err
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
	query.want.SideAt1x = set.SideAt1x
	if grant.ByPreset {
		query.want.Configs, err = s.limitOverlaysToPresets(x, path, set.Configs, grant)
		return query, err
	}
	for _, config := range set.Configs {
		if config.Format == argumentlist.Auto {
			query.want.Deferred = append(query.want.Deferred, negotiateFormat(x, config))
		} else {
			query.want.Configs = append(query.want.Configs, config)
		}
	}
	err = query.want.ResolveOverlays(s.overlayVersions(x, grant.Signed))
	return query, err
}

func (s *Server) serveByName(x *exchange, name naming.Name) error {
	grant, err := s.policy.HashedName(x.viewerRequest(), name)
	if err != nil {
		return err
	}
	epoch := s.Delivery.Epoch()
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
	sentWhole := x.request.Method == http.MethodGet && object.Data != nil && !isConditionalOrPartial(x.request.Header)
	// A right that rests on a preset alone is not remembered, since the preset can be deleted at any time.
	if sentWhole && (grant.Refusal == nil || grant.ByHash) {
		s.hot.Remember(x.request, x.Header(), object.Data, epoch)
	}
	return nil
}

func (s *Server) openByName(x *exchange, name naming.Name, grant access.Grant) (delivery.Object, error) {
	if err := s.checkName(name); err != nil {
		if grant.Refusal != nil {
			return delivery.Object{}, grant.Refusal
		}
		return delivery.Object{}, err
	}
	if grant.Refusal == nil {
		return s.openWithCurrentOverlays(x, name, grant)
	}

	if grant.ByHash {
		object, err := s.openIfHashMatches(x, name)
		noMatch := errors.Is(err, delivery.ErrNotAccepted) || isAboutTheSource(err)
		if !noMatch {
			return object, err
		}
	}
	if !grant.ByPreset || sourcepath.IsForeign(name.Source) {
		return delivery.Object{}, grant.Refusal
	}
	configs, err := s.limitOverlaysToPresets(x, name.Source, []argumentlist.Config{name.Config}, grant)
	if err != nil {
		return delivery.Object{}, err
	}
	return s.Delivery.Open(x.ctx, s.newWant(x, name.Source, configs...))
}

// openIfHashMatches serves no variant but the one whose hash the name holds, or its successor from a replaced original.
func (s *Server) openIfHashMatches(x *exchange, name naming.Name) (delivery.Object, error) {
	want := s.newWant(x, name.Source, name.Config)
	want.Accept = func(variant jobs.Variant) bool { return name.Matches(variant.SHA256, variant.Format) }
	return s.Delivery.Open(x.ctx, want)
}

// openWithCurrentOverlays does not take a name's word for the versions of its overlays.
// If one was replaced or deleted, the name gets its own bytes while they are stored, and after that the current variant.
func (s *Server) openWithCurrentOverlays(x *exchange, name naming.Name, grant access.Grant) (delivery.Object, error) {
	current := s.newWant(x, name.Source, name.Config)
	overlayErr := current.ResolveOverlays(s.overlayVersions(x, grant.Signed))
	if overlayErr != nil || current.Configs[0] != name.Config {
		if object, err := s.openIfHashMatches(x, name); err == nil {
			return object, nil
		}
	}
	if overlayErr != nil {
		return delivery.Object{}, overlayErr
	}
	return s.Delivery.Open(x.ctx, current)
}

// isAboutTheSource reports whether an error would tell a stranger something of an original.
func isAboutTheSource(err error) bool {
	return fault.Is(err, fault.SourceNotFound) || fault.Is(err, fault.SourceUnreadable)
}

func (s *Server) checkName(name naming.Name) error {
	if err := sourcepath.CheckPath(name.Source); err != nil {
		return err
	}
	for _, overlay := range []string{name.Config.Mark, name.Config.Blend} {
		if overlay == "" {
			continue
		}
		if err := sourcepath.CheckPath(overlay); err != nil {
			return err
		}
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
	writeText(x, views.Srcset(ready, want.SideAt1x))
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
	manifest := s.Presenter.PublicManifest(site, found.Source, found.Variants)
	return views.WithDensities(manifest, want.SideAt1x), nil
}
