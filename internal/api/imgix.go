package api

import (
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"unicode"

	"github.com/offprint-dev/offprint/internal/api/access"
	"github.com/offprint-dev/offprint/internal/delivery"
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
	request, err := imgix.Parse(x.query)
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

	want := s.newWant(x, source, request.Config)
	if request.AutoFormat {
		want.Configs = nil
		want.Deferred = []dialect.Deferred{negotiateFormat(x, request.Config)}
	}
	object, err := s.openWithOverlays(x, want, grant)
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

// openWithOverlays first ties each watermark and blend to its current version, so that a new overlay makes a new variant.
func (s *Server) openWithOverlays(x *exchange, want delivery.Want, grant access.Grant) (delivery.Object, error) {
	if err := want.ResolveOverlays(s.overlayVersions(x, grant.Signed)); err != nil {
		return delivery.Object{}, err
	}
	return s.Delivery.Open(x.ctx, want)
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
