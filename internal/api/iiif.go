package api

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/iiif"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
)

func iiifHandler(name string) func(*Server, *exchange) error {
	return func(s *Server, x *exchange) error { return s.iiif(x, iiif.Versions[name]) }
}

// checkExposed stands in for a signature, which viewers cannot put on tile URLs.
func (s *Server) checkExposed(x *exchange, path string) error {
	prefixes := s.settings.API.IIIFPrefixes
	if len(prefixes) == 0 {
		return s.checkOpen(x, "iiif", "iiif-prefixes")
	}
	if !slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(path, strings.TrimPrefix(prefix, "/")) }) {
		return fault.New(fault.Forbidden, "%.200q is outside OFFPRINT_IIIF_PREFIXES", path)
	}
	return nil
}

func (s *Server) iiif(x *exchange, version *iiif.Version) error {
	x.Header().Add("Link", `<`+version.Profile+`>;rel="profile"`)
	image := iiif.Image{Service: s.baseURL(x.request) + x.prefix, Limits: s.Parser.IIIF}
	if x.arg == "features.json" && version.Negotiates {
		return s.writeLinkedData(x, version, version.Features(image.Service))
	}
	identifier, rest, _ := strings.Cut(x.arg, "/")
	parameters, err := url.PathUnescape(rest)
	if err == nil {
		image.Path, err = dialect.Unescape("/" + identifier)
	}
	if err := cmp.Or(err, sourcepath.CheckKey(image.Path), s.checkExposed(x, image.Path)); err != nil {
		return err
	}
	if strings.Count(rest, "/") > 3 || strings.HasSuffix(rest, "/info.json") {
		return fault.New(fault.NotFound, "an identifier is one part of the URL; write its slashes as %%2F")
	}
	var request iiif.Request
	if parameters != "" && parameters != "info.json" {
		if request, err = version.Parse(parameters); err != nil {
			return err
		}
		if request.Extension == "" {
			if request.Extension, err = negotiateExtension(x, version); err != nil {
				return err
			}
		}
	}

	found, err := s.Delivery.Variants(x.ctx, s.want(x, image.Path))
	if err != nil {
		return err
	}
	image.Size = plan.Size{W: found.Source.Info.Width, H: found.Source.Info.Height}
	switch parameters {
	case "":
		http.Redirect(x, x.request, image.ID()+"/info.json", http.StatusSeeOther)
		return nil
	case "info.json":
		return s.writeLinkedData(x, version, version.Info(image))
	}
	config, canonical, err := request.Resolve(image.Size, image.Limits)
	if err != nil {
		return err
	}
	// Some clients read only one Link header.
	x.Header().Set("Link", x.Header().Get("Link")+`, <`+image.ID()+"/"+canonical+`>;rel="canonical"`)
	return s.deliver(x, s.want(x, image.Path, config), 0)
}

func (s *Server) writeLinkedData(x *exchange, version *iiif.Version, document iiif.Document) error {
	header, mediaType := x.Header(), "application/json"
	header.Set("Vary", "Accept")
	header.Set("Cache-Control", s.cacheControl(0))
	if strings.Contains(strings.Join(x.request.Header["Accept"], ","), "application/ld+json") {
		mediaType = version.LinkedDataType
	} else {
		header.Set("Link", header.Get("Link")+`, <`+version.Context+`>; rel="http://www.w3.org/ns/json-ld#context"; type="application/ld+json"`)
	}
	writeAs(x, http.StatusOK, mediaType, document)
	return nil
}

// negotiateExtension picks the format with the highest q, each by the most specific clause that covers it.
func negotiateExtension(x *exchange, version *iiif.Version) (string, error) {
	x.Header().Set("Vary", "Accept")
	quality := map[string]float64{}
	for _, clause := range acceptClauses(x) {
		quality[clause.Type+"/"+clause.SubType] = clause.Q
	}
	if len(quality) == 0 {
		return version.Formats()[0], nil
	}
	best, bestScore := "", 0.0
	for _, extension := range version.Formats() {
		mediaType := iiif.FormatOf(extension).MediaType()
		kind, _, _ := strings.Cut(mediaType, "/")
		for vagueness, clause := range []string{mediaType, kind + "/*", "*/*"} {
			if q, listed := quality[clause]; listed {
				if score := q - float64(vagueness)/1e4; score > bestScore {
					best, bestScore = extension, score
				}
				break
			}
		}
	}
	if best == "" {
		return "", fault.New(fault.NotAcceptable, "Accept: it names none of the formats, which are %s", strings.Join(version.Formats(), ", "))
	}
	return best, nil
}
