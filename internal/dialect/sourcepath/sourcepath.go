// Package sourcepath holds the rules for the path that names an original. It is pure.
package sourcepath

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/offprint-dev/offprint/internal/base/fault"
)

// A source path is a key of the source bucket, unless it starts with one of these.
const (
	remotePrefix = "@remote/" // and then a URL
	bucketPrefix = "@s3/"     // and then BUCKET/KEY
)

// RemotePath returns the source path of an original on the web.
func RemotePath(url string) string { return remotePrefix + url }

// RemoteURL is the reverse of RemotePath.
func RemoteURL(path string) (url string, isRemote bool) { return strings.CutPrefix(path, remotePrefix) }

// BucketPath returns the source path of "BUCKET/KEY".
func BucketPath(bucketAndKey string) string { return bucketPrefix + bucketAndKey }

// BucketAndKey is the reverse of BucketPath.
func BucketAndKey(path string) (bucket, key string, inOtherBucket bool) {
	rest, inOtherBucket := strings.CutPrefix(path, bucketPrefix)
	bucket, key, _ = strings.Cut(rest, "/")
	return bucket, key, inOtherBucket
}

// IsForeign reports whether a path names something outside the source bucket.
func IsForeign(path string) bool {
	return strings.HasPrefix(path, remotePrefix) || strings.HasPrefix(path, bucketPrefix)
}

// CheckKey refuses what cannot be the key of an original, as a user gave it.
func CheckKey(key string) error {
	const longest = 1024 // S3's limit
	invalid := func(why string) error { return fault.New(fault.InvalidPath, "path: %.200q %s", key, why) }
	switch {
	case key == "":
		return fault.New(fault.InvalidPath, "path: name an original, such as photos/a.jpg")
	case len(key) > longest:
		return invalid("is longer than 1024 bytes")
	case !isPlainText(key):
		return invalid("must be UTF-8 without control characters")
	case key[0] == '/' || key[len(key)-1] == '/':
		return invalid("must not start or end with a further /")
	case IsForeign(key):
		return invalid("starts with " + remotePrefix + " or " + bucketPrefix + ", which are reserved")
	}
	for segment := range strings.SplitSeq(key, "/") {
		if segment == "." || segment == ".." {
			return invalid("must not have . or .. as a part")
		}
	}
	return nil
}

// CheckPath is CheckKey for routes that manage sources, which take foreign paths too.
func CheckPath(path string) error {
	const foreignLimit = 2100 // This leaves room for a URL of 2,000 bytes and its prefix.
	if IsForeign(path) && len(path) < foreignLimit && isPlainText(path) {
		return nil
	}
	return CheckKey(path)
}

func isPlainText(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}
