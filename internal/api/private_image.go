package api

import (
	"net/http"
	"strings"

	"github.com/offprint-dev/offprint/internal/api/access"
)

// privateCache lets a browser keep an answer that needed the token, if it asks again before each use.
const privateCache = "private, no-cache"

// getPrivateImage is /img/ by query, with the token in place of a signature.
func (s *Server) getPrivateImage(x *exchange) error {
	source, err := x.decodedPath()
	if err != nil {
		return err
	}
	x.ResponseWriter = privateAnswer{ResponseWriter: x.ResponseWriter}
	return s.serveByQuery(x, source, access.Grant{Query: x.query})
}

// privateAnswer keeps shared caches from storing an answer that /img/ would let them store.
type privateAnswer struct{ http.ResponseWriter }

func (w privateAnswer) WriteHeader(status int) {
	w.makePrivate()
	w.ResponseWriter.WriteHeader(status)
}

func (w privateAnswer) Write(p []byte) (int, error) {
	w.makePrivate()
	return w.ResponseWriter.Write(p)
}

func (w privateAnswer) makePrivate() {
	if strings.HasPrefix(w.Header().Get("Cache-Control"), "public") {
		w.Header().Set("Cache-Control", privateCache)
	}
}
