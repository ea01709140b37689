package client

import (
	"errors"
	"time"

	"github.com/offprint-dev/offprint/internal/base/signing"
)

// SignURL signs a delivery URL, or a path with its query, as `offprint sign` does. It calls no server.
// The key is a signing key of the server's, or its imgix token for a path under /imgix/.
// The URL works until expires, or for ever if that is the zero time.
//
// What a browser would escape is escaped first, and an earlier signature is dropped. A "%" or a "?"
// keeps its meaning, so pass a source's path through EscapePath.
func SignURL(key, url string, expires time.Time) (string, error) {
	prepared, err := prepareToSign(key, url, expires)
	if err != nil {
		return "", err
	}
	return prepared.Sign(key), nil
}

// SignImgixHostURL is SignURL for a host that has imgix mounted at its root.
func SignImgixHostURL(token, url string, expires time.Time) (string, error) {
	prepared, err := prepareToSign(token, url, expires)
	if err != nil {
		return "", err
	}
	return prepared.SignForImgixHost(token), nil
}

func prepareToSign(key, url string, expires time.Time) (signing.URL, error) {
	if key == "" {
		return signing.URL{}, errors.New("the key to sign with is empty")
	}
	prepared := signing.Prepare(url, expires)
	if len(prepared.Expiries()) > 1 {
		return signing.URL{}, errors.New("the URL would have two expiries; take expires out of its query")
	}
	return prepared, nil
}
