package api

import (
	"bytes"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/munnerz/goautoneg"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/dialect"
)

func (s *Server) want(x *exchange, path string, configs ...argumentlist.Config) delivery.Want {
	return delivery.Want{Request: dialect.Request{Path: path, Configs: configs}, Client: s.clientOf(x.request)}
}

// negotiated defers the choice of format until the source is known. Only a
// format that Accept names counts, since browsers send */* whatever they can show.
func negotiated(x *exchange, config argumentlist.Config) dialect.Deferred {
	x.Header().Set("Vary", "Accept")
	named := map[string]bool{}
	for _, clause := range acceptClauses(x) {
		named[clause.Type+"/"+clause.SubType] = clause.Q > 0
	}
	return dialect.Auto(config, named["image/avif"], named["image/webp"])
}

func acceptClauses(x *exchange) []goautoneg.Accept {
	return goautoneg.ParseAccept(strings.ToLower(strings.Join(x.request.Header["Accept"], ",")))
}

func warn(x *exchange, warnings []string) {
	for _, warning := range warnings {
		x.Header().Add("Offprint-Warning", warning)
	}
}

// cacheControl is for a URL whose answer changes with its original. No cache keeps it past its expiry.
func (s *Server) cacheControl(expires int64) string {
	seconds := int64(s.settings.API.MaxAge.Seconds())
	if expires != 0 {
		seconds = min(seconds, expires-time.Now().Unix())
	}
	return "public, max-age=" + strconv.FormatInt(max(seconds, 0), 10)
}

func (s *Server) deliver(x *exchange, want delivery.Want, expires int64) error {
	object, err := s.Delivery.Open(x.ctx, want)
	if err == nil {
		writeObject(x, object, s.cacheControl(expires))
	}
	return err
}

var acceptsBytes = []string{"bytes"}

func writeObject(x *exchange, object delivery.Object, cacheControl string) {
	header, asked := x.Header(), x.request.Header
	header["Content-Type"], header["Cache-Control"] = []string{object.Format.MediaType()}, []string{cacheControl}
	header["Etag"], header["Accept-Ranges"] = []string{`"` + object.SHA256[:32] + `"`}, acceptsBytes
	var content io.ReadSeeker = object.Stream
	switch {
	case object.Stream != nil:
		defer object.Stream.Close()
	case asked["Range"] == nil && asked["If-None-Match"] == nil && asked["If-Match"] == nil:
		// The common hit needs none of ServeContent's parsing or copying.
		header["Content-Length"] = []string{strconv.Itoa(len(object.Data))}
		_, _ = x.Write(object.Data)
		return
	default:
		content = bytes.NewReader(object.Data)
	}
	http.ServeContent(uncachedErrors{x}, x.request, "", time.Time{}, content)
}

// uncachedErrors covers the 412 and 416 that ServeContent writes itself.
type uncachedErrors struct{ http.ResponseWriter }

func (w uncachedErrors) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.Header().Set("Cache-Control", "no-store")
	}
	w.ResponseWriter.WriteHeader(status)
}
