package storage

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"

	"github.com/minio/minio-go/v7"
)

// WrapTransport returns the transport for a minio.Client that is given to NewS3.
// S3 is safe without it, but then cannot read an object whose Expires header
// is no date, and needs a second request to learn from MinIO that a key is missing.
func WrapTransport(base http.RoundTripper) http.RoundTripper { return transport{base: base} }

type transport struct{ base http.RoundTripper }

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	reply, err := t.base.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	// An uploader may store any text here, such as "0". minio-go fails on it, and nothing in this package needs it.
	reply.Header.Del("Expires")

	code := reply.Header.Get("X-Minio-Error-Code")
	if request.Method != http.MethodHead || code == "" {
		return reply, nil
	}
	// MinIO explains a failed HEAD in a header. minio-go reports that just as it reports a proxy's
	// bare 404, so the reply is given the error document that the header stands for.
	_ = reply.Body.Close()
	document, err := xml.Marshal(minio.ErrorResponse{Code: code})
	if err != nil {
		return nil, fmt.Errorf("write an error document: %w", err)
	}
	reply.Body = io.NopCloser(bytes.NewReader(document))
	return reply, nil
}
