package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"
)

// PutNew implements Creator with If-None-Match, which the server must support.
// It holds a part in memory, because MinIO locks the key for as long as a conditional request's body takes to arrive.
func (s *S3) PutNew(ctx context.Context, key string, body io.Reader, size int64, headers Headers) (Info, error) {
	if err := checkDots(key); err != nil {
		return Info{}, err
	}
	body = &sizedBody{reader: body, size: size}
	first, err := readPart(body)
	if err != nil {
		return Info{}, err
	}

	var upload minio.UploadInfo
	if len(first) < partSize {
		options := putOptions(headers)
		options.SetMatchETagExcept("*")
		upload, err = s.client.PutObject(ctx, s.name, key, bytes.NewReader(first), int64(len(first)), options)
	} else {
		upload, err = s.putNewInParts(ctx, key, first, body, headers)
	}
	if err != nil {
		return Info{}, s.conditionError(ctx, key, err)
	}
	return uploadInfo(key, upload), nil
}

// putNewInParts does the work of minio-go's PutObject, which leaves the condition off the one request that publishes the object.
func (s *S3) putNewInParts(ctx context.Context, key string, first []byte, rest io.Reader, headers Headers) (minio.UploadInfo, error) {
	core := minio.Core{Client: s.client}
	id, err := core.NewMultipartUpload(ctx, s.name, key, putOptions(headers))
	if err != nil {
		return minio.UploadInfo{}, err
	}
	upload, err := s.sendParts(ctx, key, id, first, rest)
	if err != nil {
		cleanup, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		_ = core.AbortMultipartUpload(cleanup, s.name, key, id) // Parts that stay behind are no object.
		return minio.UploadInfo{}, err
	}
	return upload, nil
}

// sendParts sends the parts of a multipart upload, and completes it unless the key is taken.
func (s *S3) sendParts(ctx context.Context, key, id string, part []byte, rest io.Reader) (minio.UploadInfo, error) {
	core := minio.Core{Client: s.client}
	var parts []minio.CompletePart
	var total int64
	for number := 1; len(part) > 0; number++ {
		size := int64(len(part))
		sent, err := core.PutObjectPart(ctx, s.name, key, id, number, bytes.NewReader(part), size, minio.PutObjectPartOptions{})
		if err != nil {
			return minio.UploadInfo{}, err
		}
		parts = append(parts, minio.CompletePart{PartNumber: number, ETag: sent.ETag})
		total += size
		part, err = readPart(rest)
		if err != nil {
			return minio.UploadInfo{}, err
		}
	}
	var condition minio.PutObjectOptions
	condition.SetMatchETagExcept("*")
	upload, err := core.CompleteMultipartUpload(ctx, s.name, key, id, parts, condition)
	upload.Size = total
	return upload, err
}

// conditionError is s3Error for a write with If-None-Match.
func (s *S3) conditionError(ctx context.Context, key string, err error) error {
	response := minio.ToErrorResponse(err)
	if response.Code == minio.PreconditionFailed || response.StatusCode == http.StatusPreconditionFailed {
		return ErrExists
	}
	// Amazon gives this answer to a write that overlaps another, whichever way that one ends.
	if response.Code == "ConditionalRequestConflict" {
		if _, statErr := s.Stat(ctx, key); statErr == nil {
			return ErrExists
		}
	}
	return s3Error(err)
}

// readPart returns fewer than partSize bytes only at the end of the body. It allocates no more than the bytes need.
func readPart(body io.Reader) ([]byte, error) {
	part, err := io.ReadAll(io.LimitReader(body, partSize))
	if err != nil {
		return nil, fmt.Errorf("read the body: %w", err)
	}
	return part, nil
}

// sizedBody turns the end of a body into an error if it does not come at the announced size, unless that is -1.
type sizedBody struct {
	reader io.Reader
	size   int64
	read   int64
}

func (b *sizedBody) Read(p []byte) (int, error) {
	n, err := b.reader.Read(p)
	b.read += int64(n)
	if errors.Is(err, io.EOF) && b.size >= 0 && b.read != b.size {
		return n, fmt.Errorf("got %d of %d bytes: %w", b.read, b.size, io.ErrUnexpectedEOF)
	}
	return n, err
}
