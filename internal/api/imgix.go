package api

import (
	"cmp"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"
	"unicode"

	builder "github.com/offprint-dev/offprint/imgix"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/delivery"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/imgix"
	"github.com/offprint-dev/offprint/internal/source/sniff"
	"github.com/offprint-dev/offprint/internal/source/sourcepath"
)

func (s *Server) checkImgixSignature(x *exchange) (signed bool, err error) {
	token := s.settings.API.ImgixToken
	if token == "" {
		return false, s.checkOpen(x, "imgix", "imgix-token")
	}
	covered, signature := signing.Split(x.target[len(x.prefix):])
	if !signing.Equal(builder.Signature(token, covered), signature) {
		return false, fault.New(fault.BadSignature, "the URL needs a valid imgix signature as its last parameter, s")
	}
	return true, nil
}

func (s *Server) imgix(x *exchange) error {
	signed, err := s.checkImgixSignature(x)
	if err != nil {
		return err
	}
	source, err := dialect.Unescape("/" + x.arg)
	if err == nil {
		source, err = imgix.SourcePath("/" + source)
	}
	request, parseErr := imgix.Parse(x.query)
	switch {
	case err != nil || parseErr != nil:
		return cmp.Or(err, parseErr)
	case sourcepath.IsForeign(source) && !signed:
		return fault.New(fault.BadSignature, "a web-proxy URL always needs a signature; set OFFPRINT_IMGIX_TOKEN, and sign with it")
	case request.Expires != 0 && request.Expires < time.Now().Unix():
		return fault.New(fault.NotFound, "the URL has expired")
	}
	warn(x, request.Warnings)
	if err := cmp.Or(s.Parser.CheckSides(request.Config), s.Remotes.Ensure(x.ctx, source, signed)); err != nil {
		return err
	}
	if request.JSON {
		return s.imgixJSON(x, source, request.Expires)
	}

	want := s.want(x, source, request.Config)
	if request.AutoFormat {
		want.Configs, want.Deferred = nil, []dialect.Deferred{negotiated(x, request.Config)}
	}
	object, err := s.openWithOverlays(x, want, signed)
	if err != nil {
		return err
	}
	if request.Download {
		fallback := strings.TrimSuffix(path.Base(source), path.Ext(source)) + "." + string(object.Format)
		x.Header().Set("Content-Disposition", attachment(cmp.Or(request.FileName, fallback)))
	}
	writeObject(x, object, s.cacheControl(request.Expires))
	return nil
}

func (s *Server) openWithOverlays(x *exchange, want delivery.Want, signed bool) (delivery.Object, error) {
	err := want.ResolveOverlays(func(overlay string) (string, error) {
		if err := s.Remotes.Ensure(x.ctx, overlay, signed); err != nil {
			return "", err
		}
		found, err := s.Delivery.Variants(x.ctx, s.want(x, overlay))
		return found.Source.Version, err
	})
	if err != nil {
		return delivery.Object{}, err
	}
	return s.Delivery.Open(x.ctx, want)
}

func attachment(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || r == '/' || r == '\\' {
			return '_'
		}
		return r
	}, name[:min(len(name), 255)])
	return mime.FormatMediaType("attachment", map[string]string{"filename": name})
}

func (s *Server) imgixJSON(x *exchange, source string, expires int64) error {
	found, err := s.Delivery.Variants(x.ctx, s.want(x, source))
	if err != nil {
		return err
	}
	info := found.Source.Info
	x.Header().Set("Cache-Control", s.cacheControl(expires))
	return reply(x, http.StatusOK, struct {
		ContentType   string `json:"Content-Type"`
		ContentLength string `json:"Content-Length"`
		PixelWidth    int    `json:"PixelWidth"`
		PixelHeight   int    `json:"PixelHeight"`
		HasAlpha      bool   `json:"HasAlpha"`
	}{sniff.MediaType(info.Format), strconv.FormatInt(found.Source.Bytes, 10), info.Width, info.Height, info.Alpha}, nil)
}
