package storage

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/minio/minio-go/v7"
)

// hasDocument reports whether the server sent an S3 error document. Without
// one, minio-go makes a code up from the status, and any 404 becomes NoSuchKey.
func hasDocument(response minio.ErrorResponse) bool { return response.XMLName.Local == "Error" }

// isUnexplained reports whether a request was turned down without a reason, as every HEAD is.
func isUnexplained(err error) bool {
	response, ok := errors.AsType[minio.ErrorResponse](err)
	if !ok || hasDocument(response) {
		return false
	}
	switch response.StatusCode {
	case http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound:
		return true
	}
	return false
}

// s3Error turns the errors of minio-go into this package's.
func s3Error(err error) error {
	response, ok := errors.AsType[minio.ErrorResponse](err)
	if !ok {
		return err
	}
	if response.StatusCode == http.StatusNotFound && !hasDocument(response) {
		return errors.New("the answer was a 404 without an S3 error document, perhaps from a proxy or a wrong endpoint")
	}
	switch response.Code {
	case minio.NoSuchKey:
		return ErrNotFound
	case "XMinioInvalidObjectName", "XMinioParentIsObject", "XMinioObjectExistsAsDirectory", "XMinioInvalidResourceName",
		"KeyTooLongError", "InvalidObjectName":
		return fmt.Errorf("%w: %w", ErrInvalidKey, err)
	case "SlowDown":
		return fmt.Errorf("%w: %w", ErrThrottled, err)
	case "InvalidObjectState":
		return fmt.Errorf("%w: %w", ErrDenied, err)
	}
	switch response.StatusCode {
	case http.StatusForbidden:
		return fmt.Errorf("%w: %w", ErrDenied, err)
	case http.StatusTooManyRequests:
		return fmt.Errorf("%w: %w", ErrThrottled, err)
	}
	return err
}

// readError is s3Error for a HEAD or a GET, which may find an object that is archived or needs a customer's key.
func readError(err error) error {
	response, _ := errors.AsType[minio.ErrorResponse](err)
	if response.Code == "InvalidObjectState" || response.Code == "InvalidRequest" {
		return fmt.Errorf("%w: %w", ErrUnreadable, s3Error(err))
	}
	return s3Error(err)
}
