package storage_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/minio/minio-go/v7"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func TestMain(m *testing.M) { testenv.Main(m) }

func put(t *testing.T, bucket storage.Bucket, key, content string) storage.Info {
	t.Helper()
	return testenv.Must(bucket.Put(t.Context(), key, strings.NewReader(content), int64(len(content)), storage.Headers{}))(t)
}

func read(t *testing.T, bucket storage.Bucket, key string) string {
	t.Helper()
	body, _, err := bucket.Open(t.Context(), key)
	require.NoError(t, err)
	defer body.Close()
	return string(testenv.Must(io.ReadAll(body))(t))
}

func list(t *testing.T, bucket storage.Bucket, prefix, after string) (keys []string) {
	t.Helper()
	for object, err := range bucket.List(t.Context(), prefix, after) {
		require.NoError(t, err)
		keys = append(keys, object.Key)
	}
	return keys
}

var contract = map[string]func(*testing.T, storage.Bucket){
	"each odd key is its own object": func(t *testing.T, bucket storage.Bucket) {
		keys := []string{"a b", "a+b", "a%b", "a%20b", "a #1", "a?b", "a;b", "é", "写真", "deep/er/still", `back\slash`}
		for _, key := range keys {
			put(t, bucket, key, "of "+key)
		}
		for _, key := range keys {
			assert.Equal(t, "of "+key, read(t, bucket, key))
		}
		assert.ElementsMatch(t, keys, list(t, bucket, "", ""))
	},
	"the version follows the bytes": func(t *testing.T, bucket storage.Bucket) {
		first := put(t, bucket, "a", "one")
		assert.Regexp(t, `^[\w-]+$`, first.Version)
		assert.Equal(t, first.Version, testenv.Must(bucket.Stat(t.Context(), "a"))(t).Version)
		assert.Equal(t, first.Version, put(t, bucket, "a", "one").Version)
		assert.NotEqual(t, first.Version, put(t, bucket, "a", "two").Version)
	},
	"a missing object is not found, and can be deleted": func(t *testing.T, bucket storage.Bucket) {
		put(t, bucket, "folder/a", "x")
		require.NoError(t, bucket.Delete(t.Context(), "folder/a"))
		put(t, bucket, "folder/b", "x")
		for _, key := range []string{"folder/a", "folder", "folder/b/below"} {
			_, err := bucket.Stat(t.Context(), key)
			assert.ErrorIs(t, err, storage.ErrNotFound, key)
			_, _, err = bucket.Open(t.Context(), key)
			assert.ErrorIs(t, err, storage.ErrNotFound, key)
			assert.NoError(t, bucket.Delete(t.Context(), key))
		}
		assert.Equal(t, "x", read(t, bucket, "folder/b"))
	},
	"a broken write leaves the old object": func(t *testing.T, bucket storage.Bucket) {
		put(t, bucket, "a", "old")
		for _, size := range []int64{-1, 10} {
			broken := io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))
			_, err := bucket.Put(t.Context(), "a", broken, size, storage.Headers{})
			require.Error(t, err)
			assert.Equal(t, "old", read(t, bucket, "a"))
		}
		assert.Equal(t, []string{"a"}, list(t, bucket, "", ""))
	},
	"a large body of unknown size streams, and can be read in parts": func(t *testing.T, bucket storage.Bucket) {
		content := bytes.Repeat([]byte("0123456789"), 1<<21)
		stored := testenv.Must(bucket.Put(t.Context(), "large", bytes.NewBuffer(content), -1, storage.Headers{}))(t)
		body, info, err := bucket.Open(t.Context(), "large")
		require.NoError(t, err)
		defer body.Close()
		assert.Equal(t, stored.Version, info.Version)
		assert.EqualValues(t, len(content)-4, testenv.Must(body.Seek(-4, io.SeekEnd))(t))
		assert.Equal(t, "6789", string(testenv.Must(io.ReadAll(body))(t)))
	},
	"listing is in byte order, and resumes": func(t *testing.T, bucket storage.Bucket) {
		keys := []string{"a-z", "a.jpg", "a/b", "a/c/d", "ab", "b"}
		for _, key := range keys {
			put(t, bucket, key, "x")
		}
		assert.Equal(t, keys, list(t, bucket, "", ""))
		assert.Equal(t, keys[:5], list(t, bucket, "a", ""))
		assert.Equal(t, keys[3:4], list(t, bucket, "a/", "a/b"))
		assert.Equal(t, keys[3:], list(t, bucket, "", "a/b"))
	},
	"of racing writers that may not overwrite, one wins": func(t *testing.T, bucket storage.Bucket) {
		const onePart = 16 << 20
		for key, size := range map[string]int{"new/small": 10, "new/large": onePart + 10} {
			results := raceToCreate(t, bucket, key, size)
			winner := slices.IndexFunc(results, func(err error) bool { return err == nil })
			require.GreaterOrEqual(t, winner, 0, "%s: %v", key, results)
			assert.ErrorIs(t, results[1-winner], storage.ErrExists, key)
			assert.Equal(t, size, strings.Count(read(t, bucket, key), strconv.Itoa(winner)), key)
		}
	},
	"a write that may not overwrite stores all or nothing": func(t *testing.T, bucket storage.Bucket) {
		creator := bucket.(storage.Creator)
		_, err := creator.PutNew(t.Context(), "a", strings.NewReader("half"), 10, storage.Headers{})
		require.ErrorIs(t, err, io.ErrUnexpectedEOF)
		stored := testenv.Must(creator.PutNew(t.Context(), "a", strings.NewReader("whole"), -1, storage.Headers{}))(t)
		assert.Equal(t, stored.Version, testenv.Must(bucket.Stat(t.Context(), "a"))(t).Version)
		assert.Equal(t, stored.Version, put(t, bucket, "a", "whole").Version, "knowing the size changes no version")
		_, err = creator.PutNew(t.Context(), "a", strings.NewReader("whole"), 5, storage.Headers{})
		assert.ErrorIs(t, err, storage.ErrExists, "the same bytes are refused too")
	},
	"a cancelled listing does not pass for a whole one": func(t *testing.T, bucket storage.Bucket) {
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		var last error
		for _, last = range bucket.List(ctx, "", "") {
			continue
		}
		assert.ErrorIs(t, last, context.Canceled)
	},
	"no key leads out": func(t *testing.T, bucket storage.Bucket) {
		for _, key := range []string{"../out", "a/../../out", "a/./b"} {
			_, err := bucket.Put(t.Context(), key, strings.NewReader("x"), 1, storage.Headers{})
			assert.ErrorIs(t, err, storage.ErrInvalidKey, key)
			_, err = bucket.Stat(t.Context(), key)
			assert.ErrorIs(t, err, storage.ErrInvalidKey, key)
		}
	},
}

// raceToCreate has two writers store their own number under one key. Neither body ends before both have been read.
func raceToCreate(t *testing.T, bucket storage.Bucket, key string, size int) []error {
	results := make([]error, 2)
	var arrived, writers sync.WaitGroup
	arrived.Add(len(results))
	for i := range results {
		writers.Go(func() {
			arrive := sync.OnceFunc(arrived.Done)
			defer arrive()
			body := io.MultiReader(strings.NewReader(strings.Repeat(strconv.Itoa(i), size)), endAfter(arrive), endAfter(arrived.Wait))
			_, results[i] = bucket.(storage.Creator).PutNew(t.Context(), key, body, -1, storage.Headers{})
		})
	}
	writers.Wait()
	return results
}

// endAfter is an empty reader that calls a function first.
type endAfter func()

func (call endAfter) Read([]byte) (int, error) {
	call()
	return 0, io.EOF
}

func TestContract(t *testing.T) {
	t.Run("directory", func(t *testing.T) {
		for name, check := range contract {
			t.Run(name, func(t *testing.T) {
				bucket := testenv.Must(storage.OpenDirectory(t.TempDir()))(t)
				defer bucket.Close()
				check(t, bucket)
			})
		}
	})
	t.Run("MinIO", func(t *testing.T) {
		checkContractOnS3(t, testenv.Must(testenv.Services(t).S3())(t))
	})
	t.Run("versitygw", func(t *testing.T) {
		server, err := stack.StartVersityGW(t.Context(), t.TempDir())
		require.NoError(t, err, "`make test` installs the servers")
		defer server.Close()
		checkContractOnS3(t, testenv.Must(server.S3())(t))
	})
}

func checkContractOnS3(t *testing.T, client *minio.Client) {
	for name, check := range contract {
		t.Run(name, func(t *testing.T) {
			bucket := storage.NewS3(client, strings.ToLower(rand.Text()))
			require.NoError(t, bucket.Create(t.Context()))
			check(t, bucket)
		})
	}
}

// A doubled slash is outside the contract, since S3 servers disagree on it: MinIO refuses a//b, and versitygw reads it as a/b.
func TestAStoreThatCannotHoldADoubledSlashSaysSo(t *testing.T) {
	directory := testenv.Must(storage.OpenDirectory(t.TempDir()))(t)
	defer directory.Close()
	s3 := storage.NewS3(testenv.Must(testenv.Services(t).S3())(t), strings.ToLower(rand.Text()))
	require.NoError(t, s3.Create(t.Context()))

	for name, bucket := range map[string]storage.Bucket{"directory": directory, "MinIO": s3} {
		_, err := bucket.Put(t.Context(), "a//b", strings.NewReader("x"), 1, storage.Headers{})
		assert.ErrorIs(t, err, storage.ErrInvalidKey, name)
		_, err = bucket.Stat(t.Context(), "a//b")
		assert.ErrorIs(t, err, storage.ErrInvalidKey, name)
	}
}

func TestNoLinkLeadsOutOfADirectory(t *testing.T) {
	inside, outside := t.TempDir(), t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(outside, "secret"), []byte("x"), 0o600))
	require.NoError(t, os.Symlink(outside, filepath.Join(inside, "link")))
	bucket := testenv.Must(storage.OpenDirectory(inside))(t)
	defer bucket.Close()

	_, _, err := bucket.Open(t.Context(), "link/secret")
	assert.ErrorIs(t, err, storage.ErrDenied)
	_, err = bucket.Put(t.Context(), "link/new", strings.NewReader("x"), 1, storage.Headers{})
	assert.Error(t, err)
	assert.NoFileExists(t, filepath.Join(outside, "new"))
	assert.Empty(t, list(t, bucket, "", ""))
}
