package api

import (
	"github.com/offprint-dev/offprint/internal/dialect/riapi"
)

func (s *Server) riapi(x *exchange) error {
	granted, err := s.checkSignature(x, "riapi")
	if err != nil {
		return err
	}
	source, commands, err := riapi.Split("/" + x.arg + "?" + granted.query)
	if err != nil {
		return err
	}
	wanted, err := s.Parser.Query("riapi", commands)
	if err != nil {
		return err
	}
	warn(x, wanted.Warnings)
	if err := s.Remotes.Ensure(x.ctx, source, granted.signed); err != nil {
		return err
	}
	return s.deliver(x, s.want(x, s.Originals.Canonical(source), wanted.Configs...), granted.expires)
}
