package api_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/gif"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/storage"
)

func TestContentHashedNames(t *testing.T) {
	for name, cacheSize := range map[string]config.Bytes{"from memory": 1 << 20, "streamed": 1} {
		t.Run(name, func(t *testing.T) {
			s := start(t, func(s *config.Settings) { s.API.CacheSize = cacheSize })
			v := s.upload("v1.2/my.scene.jpg", scene, "w=90&blur=1.5&format=webp").Variants[0]
			require.Equal(t, s.url+"/img/v1.2/my.scene.jpg.pagespeed.ic-w_90-blur_1_5-format_webp."+v.SHA256[:24]+".webp", v.URL)

			first := s.get(v.URL).is(200)
			for header, want := range map[string]string{
				"Cache-Control":               "public, max-age=31536000, immutable",
				"Content-Type":                "image/webp",
				"X-Content-Type-Options":      "nosniff",
				"Access-Control-Allow-Origin": "*",
			} {
				assert.Equal(t, want, first.Header.Get(header))
			}
			s.get(v.URL, "If-None-Match", first.Header.Get("ETag")).is(304)
			assert.Equal(t, first.body[5:10], s.get(v.URL, "Range", "bytes=5-9").is(206).body)
			assert.Equal(t, "no-store", s.get(v.URL, "Range", "bytes=999999-").is(416).Header.Get("Cache-Control"))
			assert.Equal(t, v.Bytes, s.call(http.MethodHead, v.URL, nil).is(200).ContentLength)
			s.call(http.MethodOptions, v.URL, nil).is(204)
			assert.Equal(
				t,
				"private, max-age=300",
				s.get(strings.Replace(v.URL, v.SHA256[:24], "0000", 1)).is(200).Header.Get("Cache-Control"),
			)

			require.NoError(t, s.Purge(s.ctx, "v1.2/my.scene.jpg"))
			assert.Empty(t, s.derivatives())
			assert.Equal(t, first.body, s.get(v.URL).is(200).body, "the name alone rebuilds it")
		})
	}
}

func TestFormatAuto(t *testing.T) {
	s := start(t)
	var movie bytes.Buffer
	frame := func(fill color.Color) *image.Paletted {
		return image.NewPaletted(image.Rect(0, 0, 20, 20), color.Palette{fill})
	}
	require.NoError(t, gif.EncodeAll(&movie, &gif.GIF{Image: []*image.Paletted{frame(red), frame(blue)}, Delay: []int{9, 9}}))
	s.store("movie", movie.Bytes())
	s.store("still", scene)
	s.store("webp", s.get("/img/still?webp").is(200).body)
	for range 2 {
		for _, c := range [][3]string{
			{"still", "image/avif,image/webp,*/*", "avif"},
			{"still", "image/avif;q=0, image/webp", "webp"},
			{"still", "*/*", "jpeg"},
			{"webp", "image/*", "jpeg"},
			{"movie", "image/avif,image/webp", "webp"}, {"movie", "image/avif", "gif"},
		} {
			got := s.get("/img/"+c[0]+"?w=16&format=auto", "Accept", c[1]).is(200)
			assert.Equal(t, []string{"image/" + c[2], "Accept"}, []string{got.Header.Get("Content-Type"), got.Header.Get("Vary")}, c)
		}
	}
}

func TestSrcsetAndMetadata(t *testing.T) {
	s := start(t)
	s.store("a.png", blank(1024, 8))
	srcset := s.get("/img/a.png?w=800;1536;2048&srcset").is(200)
	assert.Regexp(t, `^http\S+ 800w, http\S+ 1024w$`, string(srcset.body))
	assert.Contains(t, srcset.Header.Get("Offprint-Warning"), "experimental")

	manifest := decoded[client.Manifest](s.get("/img/a.png?w=20;10&meta").is(200))
	assert.Equal(t, []int{20, 10}, []int{manifest.Variants[0].Width, manifest.Variants[1].Width})
	assert.Nil(t, manifest.Variants[0].Object, "the bucket is no business of a viewer's")
	assert.Contains(t, s.get("/img/a.png?w=20;10").refused(400, "invalid_url"), "srcset")
	s.get("/img/a.png?page=2").refused(400, "page_not_found")
	s.store("half.jpg", scene[:len(scene)/2])
	s.get("/img/half.jpg?w=5").refused(422, "damaged_source")
}

func TestAStampedeOnTwoReplicasRendersOnce(t *testing.T) {
	s := startWithoutWorker(t)
	var fetches atomic.Int32
	s.addWorker(countFetches(t, &fetches))
	s.store("a.jpg", scene)
	replicas := []*server{s, s.replica()}
	var requests sync.WaitGroup
	for i := range 50 {
		requests.Go(func() { assert.Equal(t, 200, replicas[i%2].get("/img/a.jpg?w=333&format=auto").StatusCode) })
	}
	requests.Wait()
	assert.EqualValues(t, 1, fetches.Load())
	assert.Len(t, s.derivatives(), 1)
}

func TestAMissThatOutwaitsItsDeadlineIsStillRendered(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.DeliveryWait = 50 * time.Millisecond })
	s.store("a.jpg", scene)
	late := s.get("/img/a.jpg?w=10")
	late.refused(503, "still_rendering")
	assert.NotEmpty(t, late.Header.Get("Retry-After"))
	s.addWorker()
	testenv.Await(t, "the variant is ready", func() bool { return s.ready("a.jpg") == 1 })
}

func TestTooManyMissesFromOneClient(t *testing.T) {
	s := startWithoutWorker(t, func(s *config.Settings) { s.API.MaxClientMisses, s.API.MaxMisses = 2, 3 })
	s.store("a.jpg", scene)
	var waiting sync.WaitGroup
	defer waiting.Wait()
	miss := func(client string, queued int) {
		waiting.Go(func() {
			assert.Equal(t, 200, s.get(fmt.Sprint("/img/a.jpg?w=", queued), "X-Forwarded-For", client).StatusCode)
		})
		testenv.Await(t, "the miss is queued", func() bool { return testenv.Must(s.Status(s.ctx))(t).Lanes[0].Queued == queued })
	}
	miss("203.0.113.1", 1)
	miss("203.0.113.1", 2)
	greedy := s.get("/img/a.jpg?w=9", "X-Forwarded-For", "198.51.100.7, 203.0.113.1")
	greedy.refused(429, "too_many_requests")
	assert.NotEmpty(t, greedy.Header.Get("Retry-After"))
	miss("203.0.113.2", 3)
	s.get("/img/a.jpg?w=9", "X-Forwarded-For", "203.0.113.3").refused(503, "backlog_full")
	s.addWorker()
}

func TestOverwritesAndPurgesReachEveryReplica(t *testing.T) {
	s := start(t)
	other := s.replica()
	old := s.upload("a.png", blank(400, 300), "w=120").Variants[0].URL
	other.get(old).is(200)

	source := s.upload("a.png", blank(300, 400), "").Source
	assert.Equal(t, []int{300, 400}, []int{source.Width, source.Height})
	assert.Equal(t, [2]int{120, 160}, s.get("/img/a.png?w=120").size())
	testenv.Await(t, "the other replica has the new pixels", func() bool { return other.get(old).size() == [2]int{120, 160} })
	assert.Equal(t, "private, max-age=300", other.get(old).Header.Get("Cache-Control"))

	require.NoError(t, s.Delete(s.ctx, "a.png"))
	testenv.Await(t, "the other replica has dropped it", func() bool { return other.get(old).StatusCode == 404 })
	assert.Empty(t, s.derivatives(), "the outdated object goes too")
}

func TestPurgeByPrefix(t *testing.T) {
	s := start(t)
	paths := []string{"a/1.png", "a/b/2.png", "a_1.png", "a%/3.png", "ab/4.png"}
	counts := func() (all []int) {
		for _, path := range paths {
			all = append(all, s.ready(path))
		}
		return all
	}
	for _, path := range paths {
		s.upload(path, blank(9, 9), "w=5")
	}
	s.call(http.MethodDelete, "/v1/derivatives?prefix=", nil).refused(400, "invalid_value")
	require.NoError(t, s.PurgePrefix(s.ctx, "a%"))
	assert.Equal(t, []int{1, 1, 1, 0, 1}, counts())
	require.NoError(t, s.Purge(s.ctx, "a/"))
	assert.Equal(t, []int{0, 0, 1, 0, 1}, counts())
	assert.Len(t, s.derivatives(), 2)
}

func TestChangesBehindOurBackAreNoticed(t *testing.T) {
	s := start(t, func(s *config.Settings) { s.API.Recheck = time.Nanosecond })
	v := s.upload("a.png", blank(400, 300), "w=120").Variants[0]
	whole := s.get(v.URL).is(200).body

	require.NoError(t, s.backend.Derivatives.Delete(s.ctx, v.Object.Key))
	assert.Equal(t, whole, s.get(v.URL).is(200).body)
	require.Len(t, s.derivatives(), 1)
	testenv.Must(s.backend.Derivatives.Put(s.ctx, s.derivatives()[0], bytes.NewReader(make([]byte, len(whole))), -1, storage.Headers{}))(t)
	assert.Equal(t, whole, s.replica().get(v.URL).is(200).body, "damaged bytes are never served")

	s.store("a.png", blank(300, 400))
	assert.Equal(t, [2]int{120, 160}, s.get("/img/a.png?w=120").size())
}

func TestWhereVariantURLsPoint(t *testing.T) {
	s := start(t, func(s *config.Settings) {
		s.API.DomainSets, s.S3.PublicEndpoint = []string{"https://static%d.example.com www.example.com"}, "https://s3.example.com"
	})
	v := s.upload("a.png", blank(99, 9), "w=5").Variants[0]
	assert.True(t, strings.HasPrefix(v.DownloadURL, "https://s3.example.com/"+v.Object.Bucket+"/"+v.Object.Key+"?"), v.DownloadURL)

	hosts := func() (all []string) {
		for _, v := range s.submit("", "http://www.example.com/a.png?w=1;2;3;4;5;6;7;8;9;10;11;12").Variants {
			all = append(all, regexp.MustCompile(`^https://(\w+)\.example\.com/img/a\.png\.`).FindStringSubmatch(v.URL)[1])
		}
		return all
	}
	assert.Subset(t, hosts(), []string{"static1", "static2"})
	assert.Equal(t, hosts(), hosts())
	s.get(v.URL, "Host", "static2.example.com").is(200)
	assert.Equal(t, 1, s.submit("", s.url+"/img/a.png?w=5").Counts.Cached)
	s.post("/v1/jobs", `{"url": "http://elsewhere.example/a.png?w=5"}`).refused(400, "invalid_url")

	urlWith := func(with change) string { return s.replica(with).submit("", "/a.png?w=5").Variants[0].URL }
	assert.Equal(
		t,
		strings.Replace(v.URL, s.url, "https://cdn.example.com", 1),
		urlWith(func(s *config.Settings) { s.API.CDNURL = "https://cdn.example.com/" }),
	)
	assert.Equal(
		t,
		"https://bucket.example.com/"+v.Object.Key,
		urlWith(func(s *config.Settings) { s.API.BucketURL = "https://bucket.example.com" }),
	)
}
