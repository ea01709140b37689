package api

import (
	"encoding/base64"
	"net/http"
	"strings"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/api/views"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/storage"
)

// listSources lists the store, because the database knows only the originals that some job has seen.
func (s *Server) listSources(x *exchange) error {
	query, err := x.parameters("prefix", "limit", "cursor")
	if err != nil {
		return err
	}
	pageSize, err := parsePageSize(query.Get("limit"))
	if err != nil {
		return err
	}
	after, err := parseSourceCursor(query.Get("cursor"))
	if err != nil {
		return err
	}
	prefix := strings.TrimPrefix(query.Get("prefix"), "/")
	objects, err := s.Originals.List(x.ctx, prefix, after, pageSize+1) // One more shows whether another page follows.
	if err != nil {
		return err
	}
	var list client.SourceList
	if len(objects) > pageSize {
		objects = objects[:pageSize]
		list.NextCursor = base64.RawURLEncoding.EncodeToString([]byte(objects[pageSize-1].Key))
	}
	list.Sources, err = s.presentStored(x, objects)
	if err != nil {
		return err
	}
	writeJSON(x, http.StatusOK, list)
	return nil
}

// parseSourceCursor returns the last path of the page before.
func parseSourceCursor(cursor string) (string, error) {
	if cursor == "" {
		return "", nil
	}
	last, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || sourcepath.CheckKey(string(last)) != nil {
		return "", fault.New(fault.InvalidValue, "cursor: %.40q is not the next_cursor of a page", cursor)
	}
	return string(last), nil
}

func (s *Server) presentStored(x *exchange, objects []storage.Info) ([]client.StoredSource, error) {
	paths := make([]string, len(objects))
	for i, object := range objects {
		paths[i] = object.Key
	}
	known, err := s.Jobs.KnownSources(x.ctx, paths)
	if err != nil {
		return nil, err
	}
	previewURL := s.previewURLs(x)
	shown := make([]client.StoredSource, len(objects))
	for i, object := range objects {
		shown[i] = views.StoredSource(object, known[object.Key])
		shown[i].PreviewURL = previewURL(object.Key)
	}
	return shown, nil
}

// previewURLs returns a function that makes an original's preview URL, or "" if /img/ would refuse every URL that this server can make.
func (s *Server) previewURLs(x *exchange) func(path string) string {
	grant, err := s.policy.SignedURL(access.Img, access.Request{Host: x.request.Host, Target: "/img/", Time: x.arrived})
	isOpen := err == nil && grant.Refusal == nil
	canSign := len(s.settings.API.SigningKeys) > 0
	site := s.site(x)
	return func(path string) string {
		if sourcepath.IsForeign(path) || (!isOpen && !canSign) {
			return ""
		}
		return s.Presenter.PreviewURL(site, path, x.arrived)
	}
}
