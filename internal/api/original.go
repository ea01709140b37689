package api

import (
	"errors"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// getOriginal never says what the file is. An SVG or a PDF can hold a script, which would run beside the console and its token.
func (s *Server) getOriginal(x *exchange) error {
	source, err := x.decodedPath()
	if err != nil {
		return err
	}
	if err := sourcepath.CheckPath(source); err != nil {
		return err
	}
	body, object, err := s.Originals.Open(x.ctx, source)
	if err != nil {
		return err
	}
	defer body.Close()

	etag := `"` + object.Version + `"`
	header := x.Header()
	header.Set("Etag", etag)
	header.Set("Cache-Control", privateCache)
	if strings.Contains(x.request.Header.Get("If-None-Match"), etag) {
		x.WriteHeader(http.StatusNotModified)
		return nil
	}
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": path.Base(source)}))
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Content-Length", strconv.FormatInt(object.Size, 10))
	if x.request.Method == http.MethodHead {
		return nil
	}
	return sendOriginal(x, body, object.Size)
}

// sendOriginal keeps the last byte back until the store has confirmed the end. A file that
// was rewritten meanwhile then reaches the client as a broken download, and not as a whole one.
func sendOriginal(x *exchange, body io.Reader, size int64) error {
	download := movingWriter{writer: x, connection: http.NewResponseController(x)}
	if _, err := io.CopyN(download, body, max(size-1, 0)); err != nil {
		return brokenDownload(x, err)
	}
	last, err := io.ReadAll(io.LimitReader(body, 2))
	if err != nil {
		return brokenDownload(x, err)
	}
	if len(last) > 1 {
		return brokenDownload(x, errors.New("the original grew while it was read"))
	}
	_, _ = download.Write(last)
	return nil
}

// brokenDownload returns an error only while a problem can still be sent. After that, the short body makes the server hang up.
func brokenDownload(x *exchange, err error) error {
	if !x.begun {
		return err
	}
	if x.ctx.Err() == nil {
		slog.WarnContext(x.ctx, "the download of an original broke off", "error", err)
	}
	return nil
}

// A movingWriter gives a slow download all the time that it needs, as long as it keeps moving.
type movingWriter struct {
	writer     io.Writer
	connection *http.ResponseController
}

func (w movingWriter) Write(p []byte) (int, error) {
	_ = w.connection.SetWriteDeadline(time.Now().Add(uploadStall))
	return w.writer.Write(p)
}
