package api

import (
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"unicode"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/imgix"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

func (s *Server) serveImgix(x *exchange) error {
	grant, err := s.policy.ImgixURL(x.viewerRequest())
	if err != nil {
		return err
	}
	decoded, err := x.decodedPath()
	if err != nil {
		return err
	}
	source, err := imgix.SourcePath("/" + decoded)
	if err != nil {
		return err
	}
	request, err := imgix.ParseWithHints(x.query, x.request.Header.Get)
	if err != nil {
		return err
	}
	if err := access.CheckImgixSource(grant, source, request.Expires, x.arrived); err != nil {
		return err
	}
	addWarnings(x, request.Warnings)
	if err := s.Parser.CheckSides(request.Config); err != nil {
		return err
	}
	if err := s.Remotes.Ensure(x.ctx, source, grant.Signed); err != nil {
		return err
	}
	if request.JSON {
		return s.serveImgixMetadata(x, source, request.Expires)
	}

	if request.Config.Page, err = s.nearestPage(x, source, request.Config.Page); err != nil {
		return err
	}
	want := s.newWant(x, source, request.Config)
	if request.AutoFormat {
		want.Configs = nil
		want.Deferred = []dialect.Deferred{negotiateFormat(x, request.Config)}
	}
	for _, hint := range request.Vary {
		x.Header().Add("Vary", hint)
	}
	if err := want.ResolveOverlays(s.overlayVersions(x, grant.Signed)); err != nil {
		return err
	}
	object, err := s.Delivery.Open(x.ctx, want)
	if err != nil {
		return err
	}
	if request.Download {
		fileName := request.FileName
		if fileName == "" {
			fileName = strings.TrimSuffix(path.Base(source), path.Ext(source)) + "." + string(object.Format)
		}
		x.Header().Set("Content-Disposition", attachment(fileName))
	}
	writeObject(x, object, s.cacheControl(request.Expires))
	return nil
}

// nearestPage clamps a page for the lenient dialects, so that one query serves a site's PDFs and its photos alike.
func (s *Server) nearestPage(x *exchange, path string, page int) (int, error) {
	if page <= 1 {
		return page, nil
	}
	source, err := s.inspectSource(x, path)
	if err != nil {
		return 0, err
	}
	last := source.Info.Pages
	if page <= last {
		return page, nil
	}
	addWarnings(x, []string{"the source has " + strconv.Itoa(last) + " page(s), so the last one is served"})
	if last == 1 {
		return 0, nil
	}
	return last, nil
}

// attachment returns a Content-Disposition whose file name can name no folder.
func attachment(fileName string) string {
	const maxBytes = 255
	fileName = fileName[:min(len(fileName), maxBytes)]
	fileName = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || r == '/' || r == '\\' {
			return '_'
		}
		return r
	}, fileName)
	return mime.FormatMediaType("attachment", map[string]string{"filename": fileName})
}

// imgixMetadata is the answer to fm=json.
type imgixMetadata struct {
	ContentType   string `json:"Content-Type"`
	ContentLength string `json:"Content-Length"`
	PixelWidth    int    `json:"PixelWidth"`
	PixelHeight   int    `json:"PixelHeight"`
	HasAlpha      bool   `json:"HasAlpha"`
}

func (s *Server) serveImgixMetadata(x *exchange, sourcePath string, expires int64) error {
	source, err := s.inspectSource(x, sourcePath)
	if err != nil {
		return err
	}
	x.Header().Set("Cache-Control", s.cacheControl(expires))
	writeJSON(x, http.StatusOK, imgixMetadata{
		ContentType:   sniff.MediaType(source.Info.Format),
		ContentLength: strconv.FormatInt(source.Bytes, 10),
		PixelWidth:    source.Info.Width,
		PixelHeight:   source.Info.Height,
		HasAlpha:      source.Info.Alpha,
	})
	return nil
}
