package api

import (
	"fmt"
	"net/http"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

func (s *Server) getSource(x *exchange) error {
	path, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckPath(path); err != nil {
		return err
	}
	source, err := s.Jobs.Refresh(x.ctx, path)
	if err != nil {
		return fmt.Errorf("look up the source: %w", err)
	}
	variants, err := s.Jobs.Manifest(x.ctx, source)
	if err != nil {
		return fmt.Errorf("list the source's variants: %w", err)
	}
	writeJSON(x, http.StatusOK, s.Presenter.Manifest(x.ctx, s.site(x), source, variants))
	return nil
}

func (s *Server) deleteSource(x *exchange) error {
	path, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckPath(path); err != nil {
		return err
	}
	warning := s.Ingest.WarningForDelete(x.ctx, path)
	if err := s.Ingest.Delete(x.ctx, path); err != nil {
		return err
	}
	writeRemoved(x, warning)
	return nil
}

// purgePath purges one original, or a folder if the path ends in a slash.
func (s *Server) purgePath(x *exchange) error {
	if x.pathValue == "" {
		return s.purgePrefix(x)
	}
	path, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckPath(strings.TrimSuffix(path, "/")); err != nil {
		return err
	}
	if x.query != "" {
		return fault.New(fault.InvalidURL, "a purge by path takes no query; end the path in a slash to purge a folder")
	}
	purge, warningFor := s.Ingest.Purge, s.Ingest.WarningForPurge
	if strings.HasSuffix(path, "/") {
		purge, warningFor = s.Ingest.PurgePrefix, s.Ingest.WarningForPurgePrefix
	}
	warning := warningFor(x.ctx, path)
	if err := purge(x.ctx, path); err != nil {
		return err
	}
	writeRemoved(x, warning)
	return nil
}

func (s *Server) purgePrefix(x *exchange) error {
	query, err := x.parameters("prefix")
	if err != nil {
		return err
	}
	prefix := query.Get("prefix")
	if prefix == "" {
		// An unset shell variable must not purge everything.
		return fault.New(fault.InvalidValue, "prefix: it is required; prefix=/ purges everything")
	}
	prefix = strings.TrimPrefix(prefix, "/")
	warning := s.Ingest.WarningForPurgePrefix(x.ctx, prefix)
	if err := s.Ingest.PurgePrefix(x.ctx, prefix); err != nil {
		return err
	}
	writeRemoved(x, warning)
	return nil
}
