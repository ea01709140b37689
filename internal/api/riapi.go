package api

import (
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/dialect/riapi"
)

func (s *Server) serveRIAPI(x *exchange) error {
	grant, err := s.policy.SignedURL(access.RIAPI, x.viewerRequest())
	if err != nil {
		return err
	}
	source, commands, err := riapi.Split("/" + x.pathValue + "?" + grant.Query)
	if err != nil {
		return err
	}
	wanted, err := s.Parser.Query("riapi", commands)
	if err != nil {
		return err
	}
	addWarnings(x, wanted.Warnings)
	if err := s.Remotes.Ensure(x.ctx, source, grant.Signed); err != nil {
		return err
	}
	want := s.newWant(x, s.Originals.Canonical(source), wanted.Configs...)
	return s.deliver(x, want, grant.Expires)
}
