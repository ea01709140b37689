package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

func (s *Server) img(x *exchange) error {
	granted, refusal := s.checkSignature(x, "img")
	path, err := dialect.Unescape("/" + x.arg)
	if err != nil {
		return cmp.Or(refusal, err)
	}
	if name, isName, err := naming.Parse(path); isName && err == nil {
		return s.imgByName(x, name, granted, refusal)
	} else if isName {
		return cmp.Or(refusal, dialect.AsFault(err))
	}
	if err := cmp.Or(refusal, sourcepath.CheckKey(path)); err != nil {
		return err
	}
	set, err := s.Parser.Native(granted.query)
	if err != nil {
		return err
	}
	warn(x, set.Warnings)
	want := s.want(x, path)
	if len(set.Configs) == 0 {
		set.Configs = []argumentlist.Config{{}}
	}
	for _, config := range set.Configs {
		if config.Format == argumentlist.Auto {
			want.Deferred = append(want.Deferred, negotiated(x, config))
		} else {
			want.Configs = append(want.Configs, config)
		}
	}
	switch {
	case set.Metadata || set.Srcset:
		return s.describeVariants(x, want, set.Metadata, granted.expires)
	case len(set.Configs) > 1:
		return fault.New(fault.InvalidURL, "the query names %d variants, but a response holds one image; add srcset or metadata, or submit a job", len(set.Configs))
	}
	return s.deliver(x, want, granted.expires)
}

// imgByName lets a matching hash stand in for a signature.
func (s *Server) imgByName(x *exchange, name naming.Name, granted grant, refusal error) error {
	hashOnly := fault.Is(refusal, fault.BadSignature)
	if !granted.signed && refusal == nil && slices.ContainsFunc([]string{name.Source, name.Config.Mark, name.Config.Blend}, sourcepath.IsForeign) {
		// These sources have access rules of their own, which a made-up name must not get round.
		hashOnly, refusal = true, fault.New(fault.NotFound, "no derivative has this name")
	}
	if refusal != nil && !hashOnly {
		return refusal
	}
	if err := cmp.Or(sourcepath.CheckPath(name.Source), s.Parser.CheckSides(name.Config)); err != nil {
		return cmp.Or(refusal, err)
	}
	if name.Config.Format == argumentlist.Auto {
		return cmp.Or[error](refusal, fault.New(fault.InvalidValue, "format: a derivative's name has a real format, not auto"))
	}
	want := s.want(x, name.Source, name.Config)
	if hashOnly {
		want.Accept = func(v jobs.Variant) bool { return name.Matches(v.SHA256, v.Format) }
	}
	object, err := s.Delivery.Open(x.ctx, want)
	switch {
	case hashOnly && (errors.Is(err, delivery.ErrNotAccepted) || fault.Is(err, fault.SourceNotFound)):
		return refusal // the same for both, so that it does not tell which originals exist
	case err != nil:
		return err
	}
	for _, path := range []string{name.Source, name.Config.Mark, name.Config.Blend} {
		s.Remotes.NoteUse(path)
	}
	if name.Matches(object.SHA256, object.Format) {
		writeObject(x, object, "public, max-age=31536000, immutable")
		return nil
	}
	writeObject(x, object, "private, max-age=300")
	return nil
}

func (s *Server) describeVariants(x *exchange, want delivery.Want, asJSON bool, expires int64) error {
	found, err := s.Delivery.Variants(x.ctx, want)
	if err != nil {
		return err
	}
	manifest := s.Presenter.PublicManifest(s.site(x), found.Source, found.Variants)
	ready := slices.DeleteFunc(slices.Clone(manifest.Variants), func(v client.Variant) bool { return v.State != client.Ready })
	switch len(ready) {
	case 0:
		return found.Variants[0].Error
	case len(found.Variants):
		x.Header().Set("Cache-Control", s.cacheControl(expires))
	default:
		x.Header().Set("Cache-Control", "no-store")
	}
	if asJSON {
		return reply(x, http.StatusOK, manifest, nil)
	}
	return writeText(x, views.Srcset(ready))
}
