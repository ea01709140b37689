package storage

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/s3utils"
)

// partSize bounds an upload's memory; minio-go would take 528 MiB for a body of unknown size.
const partSize = 16 << 20

// S3 is a Bucket in MinIO or any other S3 server.
type S3 struct {
	client *minio.Client
	name   string
}

// NewS3 returns the named bucket. It makes no request. See WrapTransport for the client's transport.
func NewS3(client *minio.Client, name string) *S3 { return &S3{client: client, name: name} }

// Create makes the bucket, in the client's region, unless it exists.
func (s *S3) Create(ctx context.Context) error {
	exists, err := s.client.BucketExists(ctx, s.name)
	if err != nil {
		return s3Error(err)
	}
	if exists {
		return nil
	}
	err = s.client.MakeBucket(ctx, s.name, minio.MakeBucketOptions{})
	if minio.ToErrorResponse(err).Code == minio.BucketAlreadyOwnedByYou {
		return nil
	}
	return s3Error(err)
}

// checkDots refuses keys that a server, or a proxy before it, would resolve to another object.
func checkDots(key string) error {
	for part := range strings.SplitSeq(key, "/") {
		if part == "." || part == ".." {
			return fmt.Errorf("%w: %q", ErrInvalidKey, key)
		}
	}
	return nil
}

var plainETag = regexp.MustCompile(`^[0-9A-Za-z-]{1,64}$`)

// versionOf hashes an ETag that has characters which a version may not.
func versionOf(etag string) string {
	if plainETag.MatchString(etag) {
		return etag
	}
	sum := sha256.Sum256([]byte(etag))
	return hex.EncodeToString(sum[:16])
}

func objectInfo(key string, object minio.ObjectInfo) Info {
	return Info{Key: key, Size: object.Size, Version: versionOf(object.ETag), Modified: object.LastModified}
}

// Stat implements Bucket.
func (s *S3) Stat(ctx context.Context, key string) (Info, error) {
	if err := checkDots(key); err != nil {
		return Info{}, err
	}
	object, err := s.client.StatObject(ctx, s.name, key, minio.StatObjectOptions{})
	if isUnexplained(err) {
		object, err = s.statWithGet(ctx, key)
	}
	if err != nil {
		return Info{}, readError(err)
	}
	if object.Size < 0 {
		return s.statWithList(ctx, key)
	}
	return objectInfo(key, object), nil
}

// statWithGet repeats a failed HEAD as a GET, whose reply has room for the reason.
func (s *S3) statWithGet(ctx context.Context, key string) (minio.ObjectInfo, error) {
	body, object, _, err := minio.Core{Client: s.client}.GetObject(ctx, s.name, key, minio.GetObjectOptions{})
	if err != nil {
		return minio.ObjectInfo{}, err
	}
	_ = body.Close()
	return object, nil
}

// statWithList learns the size of an object whose replies have lost their Content-Length to a proxy.
func (s *S3) statWithList(ctx context.Context, key string) (Info, error) {
	// A key sorts before every other that starts with it.
	for object := range s.client.ListObjectsIter(ctx, s.name, minio.ListObjectsOptions{Prefix: key, Recursive: true, MaxKeys: 1}) {
		if object.Err != nil {
			return Info{}, fmt.Errorf("list an object that came without Content-Length: %w", object.Err)
		}
		if object.Key == key {
			return objectInfo(key, object), nil
		}
		break
	}
	return Info{}, errors.New("the object came without Content-Length, and is not in the listing")
}

// Open implements Bucket with a single request, unless the caller seeks or the reply has no Content-Length.
func (s *S3) Open(ctx context.Context, key string) (io.ReadSeekCloser, Info, error) {
	if err := checkDots(key); err != nil {
		return nil, Info{}, err
	}
	core := minio.Core{Client: s.client}
	body, object, _, err := core.GetObject(ctx, s.name, key, minio.GetObjectOptions{})
	if err != nil {
		return nil, Info{}, readError(err)
	}
	info := objectInfo(key, object)
	if info.Size < 0 {
		info.Size, err = s.sizeOf(ctx, info)
		if err != nil {
			_ = body.Close()
			return nil, Info{}, err
		}
	}
	reopen := func(offset int64) (io.ReadCloser, error) {
		var options minio.GetObjectOptions
		options.Set("Range", fmt.Sprintf("bytes=%d-", offset))
		if err := options.SetMatchETag(object.ETag); err != nil {
			return nil, err
		}
		body, _, _, err := core.GetObject(ctx, s.name, key, options)
		return body, readError(err)
	}
	return &rangeReader{ReadCloser: body, reopen: reopen, size: info.Size}, info, nil
}

// sizeOf asks for the size of an open object. Without one, a body that was cut short would pass for whole.
func (s *S3) sizeOf(ctx context.Context, opened Info) (int64, error) {
	current, err := s.Stat(ctx, opened.Key)
	if err != nil {
		return 0, err
	}
	if current.Version != opened.Version {
		return 0, errors.New("the object changed while it was opened")
	}
	return current.Size, nil
}

// Put implements Bucket.
func (s *S3) Put(ctx context.Context, key string, body io.Reader, size int64, headers Headers) (Info, error) {
	if err := checkDots(key); err != nil {
		return Info{}, err
	}
	if size < 0 {
		// Most bodies fit into one part. Sent whole, they take one request, and get the version that a known size gives.
		first, err := readPart(body)
		if err != nil {
			return Info{}, err
		}
		if len(first) < partSize {
			return s.Put(ctx, key, bytes.NewReader(first), int64(len(first)), headers)
		}
		body = io.MultiReader(bytes.NewReader(first), body)
	}
	if _, rewinds := body.(io.Seeker); !rewinds {
		body = strictEOF{Reader: body}
	}
	upload, err := s.client.PutObject(ctx, s.name, key, body, size, putOptions(headers))
	if err != nil {
		return Info{}, s3Error(err)
	}
	return uploadInfo(key, upload), nil
}

func putOptions(headers Headers) minio.PutObjectOptions {
	return minio.PutObjectOptions{ContentType: headers.ContentType, CacheControl: headers.CacheControl, PartSize: partSize}
}

func uploadInfo(key string, upload minio.UploadInfo) Info {
	return Info{Key: key, Size: upload.Size, Version: versionOf(upload.ETag), Modified: upload.LastModified}
}

// strictEOF wraps errors, because minio-go takes a bare io.ErrUnexpectedEOF for
// the end of a streamed body, and would store the half that it got.
type strictEOF struct{ io.Reader }

func (r strictEOF) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the body ended early")
	}
	return n, err
}

// Delete implements Bucket.
func (s *S3) Delete(ctx context.Context, key string) error {
	if err := checkDots(key); err != nil {
		return err
	}
	err := s3Error(s.client.RemoveObject(ctx, s.name, key, minio.RemoveObjectOptions{}))
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// List implements Bucket.
func (s *S3) List(ctx context.Context, prefix, after string) iter.Seq2[Info, error] {
	return s.Browse(ctx, prefix, after, 0)
}

// Browse implements Browser. Each request asks for count keys, or with 0 for as many as the server gives.
func (s *S3) Browse(ctx context.Context, prefix, after string, count int) iter.Seq2[Info, error] {
	return func(yield func(Info, error) bool) {
		if err := s3utils.CheckValidObjectNamePrefix(prefix); err != nil {
			yield(Info{}, fmt.Errorf("%w: %w", ErrInvalidKey, err))
			return
		}
		options := minio.ListObjectsOptions{Prefix: prefix, StartAfter: after, Recursive: true, MaxKeys: count}
		for object := range s.client.ListObjectsIter(ctx, s.name, options) {
			if object.Err != nil {
				yield(Info{}, s3Error(object.Err))
				return
			}
			if !yield(objectInfo(object.Key, object), nil) {
				return
			}
		}
		// The iterator ends quietly when ctx does, which must not pass for the end of the listing.
		if err := ctx.Err(); err != nil {
			yield(Info{}, err)
		}
	}
}
