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
	source = s.Originals.Canonical(source)
	config := wanted.Configs[0]
	if config.Page, err = s.nearestPage(x, source, config.Page); err != nil {
		return err
	}
	return s.deliver(x, s.newWant(x, source, config), grant.Expires)
}
