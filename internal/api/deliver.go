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
	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/api/hotpath"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/jobs"
)

func (s *Server) newWant(x *exchange, path string, configs ...argumentlist.Config) delivery.Want {
	return delivery.Want{
		Request: dialect.Request{Path: path, Configs: configs},
		Client:  s.clientOf(x.request),
	}
}

// inspectSource returns a source with its Info, which a worker may have to read first.
func (s *Server) inspectSource(x *exchange, path string) (jobs.Source, error) {
	found, err := s.Delivery.Variants(x.ctx, s.newWant(x, path))
	return found.Source, err
}

// overlayVersions looks up watermarks and blend images. A remote one needs a place in the list of hosts, unless signed is set.
func (s *Server) overlayVersions(x *exchange, signed bool) func(path string) (string, error) {
	return func(path string) (string, error) {
		if err := s.Remotes.Ensure(x.ctx, path, signed); err != nil {
			return "", err
		}
		source, err := s.inspectSource(x, path)
		return source.Version, err
	}
}

// negotiateFormat defers the choice of format until the source is known.
func negotiateFormat(x *exchange, config argumentlist.Config) dialect.Deferred {
	accepts := acceptedFormats(x)
	return dialect.Auto(config, accepts.AVIF, accepts.WebP)
}

// acceptedFormats counts only a format that Accept names, since browsers send */* whatever they can show.
func acceptedFormats(x *exchange) dialect.Accepts {
	x.Header().Set("Vary", "Accept")
	named := map[string]bool{}
	for _, clause := range acceptClauses(x) {
		named[clause.Type+"/"+clause.SubType] = clause.Q > 0
	}
	return dialect.Accepts{AVIF: named["image/avif"], WebP: named["image/webp"]}
}

func acceptClauses(x *exchange) []goautoneg.Accept {
	accept := strings.Join(x.request.Header["Accept"], ",")
	return goautoneg.ParseAccept(strings.ToLower(accept))
}

func addWarnings(x *exchange, warnings []string) {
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
	if err != nil {
		return err
	}
	writeObject(x, object, s.cacheControl(expires))
	return nil
}

var acceptsBytes = []string{"bytes"}

// writeObject sends a derivative. It assigns to the header map itself, which spares each hit the work of Header.Set.
func writeObject(x *exchange, object delivery.Object, cacheControl string) {
	header := x.Header()
	header["Content-Type"] = []string{object.Format.MediaType()}
	header["Cache-Control"] = []string{cacheControl}
	header["Etag"] = []string{`"` + object.SHA256[:32] + `"`}
	header["Accept-Ranges"] = acceptsBytes
	if object.Warnings != "" {
		addWarnings(x, client.Warnings(object.Warnings).List())
	}

	if object.Stream != nil {
		defer object.Stream.Close()
		serveContent(x, object.Stream)
		return
	}
	if isConditionalOrPartial(x.request.Header) {
		serveContent(x, bytes.NewReader(object.Data))
		return
	}
	// The common hit needs none of ServeContent's parsing or copying.
	header["Content-Length"] = []string{strconv.Itoa(len(object.Data))}
	hotpath.Write(x, x.request, object.Data)
}

func isConditionalOrPartial(request http.Header) bool {
	return request["Range"] != nil || request["If-None-Match"] != nil || request["If-Match"] != nil
}

func serveContent(x *exchange, content io.ReadSeeker) {
	http.ServeContent(uncachedErrors{ResponseWriter: x}, x.request, "", time.Time{}, content)
}

// uncachedErrors keeps caches from storing the 412 and 416 that ServeContent writes itself.
type uncachedErrors struct{ http.ResponseWriter }

func (w uncachedErrors) WriteHeader(status int) {
	if status >= http.StatusBadRequest {
		w.Header().Set("Cache-Control", "no-store")
	}
	w.ResponseWriter.WriteHeader(status)
}
