package api

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

func iiifHandler(version string) func(*Server, *exchange) error {
	return func(s *Server, x *exchange) error { return s.serveIIIF(x, iiif.Versions[version]) }
}

// serveIIIF answers IDENTIFIER, IDENTIFIER/info.json and IDENTIFIER/REGION/SIZE/ROTATION/QUALITY.FORMAT.
func (s *Server) serveIIIF(x *exchange, version *iiif.Version) error {
	x.Header().Add("Link", `<`+version.Profile+`>;rel="profile"`)
	service := s.baseURL(x.request) + x.prefix
	if x.pathValue == "features.json" && version.Negotiates {
		s.writeLinkedData(x, version, version.Features(service))
		return nil
	}

	identifier, rest, _ := strings.Cut(x.pathValue, "/")
	parameters, err := url.PathUnescape(rest)
	if err != nil {
		return err
	}
	path, err := dialect.Unescape("/" + identifier)
	if err != nil {
		return err
	}
	if err := sourcepath.CheckKey(path); err != nil {
		return err
	}
	if err := s.policy.CheckIIIFSource(x.viewerRequest(), path); err != nil {
		return err
	}
	if strings.Count(rest, "/") > 3 || strings.HasSuffix(rest, "/info.json") {
		return fault.New(fault.NotFound, "an identifier is one part of the URL; write its slashes as %%2F")
	}

	image := iiif.Image{Service: service, Path: path, Limits: s.Parser.IIIF}
	if parameters != "" && parameters != "info.json" {
		return s.serveIIIFImage(x, version, image, parameters)
	}
	page, err := s.findViewersPage(x, path)
	if err != nil {
		return err
	}
	image.Size = page.size
	if parameters == "" {
		http.Redirect(x, x.request, image.ID()+"/info.json", http.StatusSeeOther)
		return nil
	}
	s.writeLinkedData(x, version, version.Info(image))
	return nil
}

func (s *Server) serveIIIFImage(x *exchange, version *iiif.Version, image iiif.Image, parameters string) error {
	request, err := version.Parse(parameters)
	if err != nil {
		return err
	}
	if request.Extension == "" {
		request.Extension, err = negotiateExtension(x, version)
		if err != nil {
			return err
		}
	}
	page, err := s.findViewersPage(x, image.Path)
	if err != nil {
		return err
	}
	config, canonical, err := request.Resolve(page.size, image.Limits)
	if err != nil {
		return err
	}
	config.Page = page.number
	// Links are joined, because some clients read only one Link header.
	x.Header().Set("Link", x.Header().Get("Link")+`, <`+image.ID()+"/"+canonical+`>;rel="canonical"`)
	return s.deliver(x, s.newWant(x, page.path, config), 0)
}

func (s *Server) findViewersPage(x *exchange, identifier string) (iiifPage, error) {
	return s.findIIIFPage(x, identifier, func(path string) error { return s.policy.CheckIIIFSource(x.viewerRequest(), path) })
}

// writeLinkedData sends JSON-LD to a client that asks for it. Others get plain JSON, with a link to its context.
func (s *Server) writeLinkedData(x *exchange, version *iiif.Version, document iiif.Document) {
	header := x.Header()
	header.Set("Vary", "Accept")
	header.Set("Cache-Control", s.cacheControl(0))
	accept := strings.Join(x.request.Header["Accept"], ",")
	if strings.Contains(accept, "application/ld+json") {
		writeJSONAs(x, http.StatusOK, version.LinkedDataType, document)
		return
	}
	const contextRelation = `rel="http://www.w3.org/ns/json-ld#context"; type="application/ld+json"`
	header.Set("Link", header.Get("Link")+`, <`+version.Context+`>; `+contextRelation)
	writeJSON(x, http.StatusOK, document)
}

// negotiateExtension picks the format that Accept likes best.
func negotiateExtension(x *exchange, version *iiif.Version) (string, error) {
	x.Header().Set("Vary", "Accept")
	quality := map[string]float64{}
	for _, clause := range acceptClauses(x) {
		quality[clause.Type+"/"+clause.SubType] = clause.Q
	}
	if len(quality) == 0 {
		return version.Formats()[0], nil
	}
	best := ""
	bestScore := 0.0
	for _, extension := range version.Formats() {
		score := acceptScore(quality, iiif.FormatOf(extension).MediaType())
		if score > bestScore {
			best = extension
			bestScore = score
		}
	}
	if best == "" {
		return "", fault.New(fault.NotAcceptable,
			"Accept: it names none of the formats, which are %s", strings.Join(version.Formats(), ", "))
	}
	return best, nil
}

// acceptScore is the q of the most specific clause that covers a media type.
// Each wildcard costs less than the smallest step of q, so it only breaks ties.
func acceptScore(quality map[string]float64, mediaType string) float64 {
	kind, _, _ := strings.Cut(mediaType, "/")
	for wildcards, clause := range []string{mediaType, kind + "/*", "*/*"} {
		if q, listed := quality[clause]; listed {
			return q - float64(wildcards)/1e4
		}
	}
	return 0
}
