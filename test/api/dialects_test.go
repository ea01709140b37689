package api_test

import (
	"encoding/base64"
	"fmt"
	"image/color"
	"mime"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/imgix"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

func TestImgix(t *testing.T) {
	s := start(t)
	s.store("a.jpg", scene)
	for query, want := range map[string][2]int{
		"w=90&h=90":               {90, 60},
		"w=900":                   {900, 600},
		"w=900&fit=max":           {600, 400},
		"w=90&h=90&fit=crop":      {90, 90},
		"w=900&h=900&fit=min":     {400, 400},
		"w=0.1&dpr=2":             {120, 80},
		"w=80&ar=2:1&fit=crop":    {80, 40},
		"w=700&h=500&fit=fillmax": {700, 500},
		"w=50&h=90&fit=clamp":     {50, 90},
		"rect=0,0,200,200&w=50":   {50, 50}, "w=60&orient=90": {60, 90}, "w=60&rot=33": {60, 40}, "w=100&h=100&fit=crop&pad=10": {100, 100},
	} {
		assert.Equal(t, want, s.get("/imgix/a.jpg?"+query).size(), query)
	}
	for query, topLeft := range map[string]color.NRGBA{
		"flip=h":                          green,
		"flip=v&rect=0,0,300,400":         blue,
		"rot=90":                          green,
		"h=20&fit=crop&crop=faces,bottom": blue,
		"pad=9&bg=0000ff":                 {0, 0, 255, 255},
		"h=60&fit=crop&crop=focalpoint&fp-x=1&fp-y=1&fp-z=4": yellow,
		"h=90&fit=fill&fill-color=8f00":                      {255, 0, 0, 136},
		"invert=true":                                        {35, 225, 225, 255},
		"blend=000&bm=normal":                                {0, 0, 0, 255}, "sat=-100": {112, 112, 112, 255},
	} {
		s.get("/imgix/a.jpg?w=60&fm=png&"+query).assertPixel(3, 3, topLeft)
	}
	assert.JSONEq(
		t,
		fmt.Sprintf(
			`{"Content-Type": "image/jpeg", "Content-Length": "%d", "PixelWidth": 600, "PixelHeight": 400, "HasAlpha": false}`,
			len(scene),
		),
		string(s.get("/imgix/a.jpg?fm=json").is(200).body),
	)
	assert.Len(t, s.get("/imgix/a.jpg?fm=blurhash").is(200).body, 28)
	assert.Equal(
		t,
		"image/webp",
		s.get("/imgix/a.jpg?w=9&auto=compress&auto=format&fm=png", "Accept", "image/webp").Header.Get("Content-Type"),
	)
	assert.Equal(t, "image/png", s.get("/imgix/a.jpg?w=9&auto=format&fm=png").Header.Get("Content-Type"))
	hinted := s.get("/imgix/a.jpg?w=30&ch=DPR&auto=format", "Sec-CH-DPR", "2")
	assert.Equal(t, [2]int{60, 40}, hinted.size())
	assert.Equal(t, []string{"Accept", "Sec-CH-DPR", "DPR"}, hinted.Header.Values("Vary"))
	s.get("/imgix/a.jpg?expires=1000").refused(404, "not_found")
	s.get("/imgix/http%3A%2F%2F127.0.0.1%3A1%2Fa.jpg").refused(403, "invalid_signature")
}

func TestUsersTextStaysTextInHeaders(t *testing.T) {
	s := start(t)
	s.store("a.jpg", scene)
	got := s.get("/imgix/a.jpg?w=9&dl=%C3%A9%22%0D%0ASet-Cookie:%20a.jpg&bad%0D%0AX-Evil:%201=1").is(200)
	disposition, parameters, err := mime.ParseMediaType(got.Header.Get("Content-Disposition"))
	require.NoError(t, err)
	assert.Equal(t, []string{"attachment", `é"__Set-Cookie: a.jpg`}, []string{disposition, parameters["filename"]})
	assert.Equal(t, `"bad\r\nX-Evil: 1" is not supported, and is ignored`, got.Header.Get("Offprint-Warning"))
}

func TestAWatermarksVersionIsPartOfTheDerivative(t *testing.T) {
	s := start(t)
	s.store("a.png", testimage.PNG(testimage.Solid(60, 60, white)))
	s.get("/imgix/a.png?mark=/logo.png").refused(404, "source_not_found")
	for _, fill := range []color.NRGBA{red, blue} {
		s.upload("logo.png", testimage.PNG(testimage.Solid(10, 10, fill)), "")
		s.get("/imgix/a.png?mark=/logo.png").assertPixel(50, 50, fill)
		job := s.submit("imgix", "/a.png?mark=logo.png")
		assert.Equal(t, 1, job.Counts.Cached)
		s.get(job.Variants[0].URL).assertPixel(50, 50, fill)
	}
}

func TestImgixSignaturesUnderThePrefixAndAtAHostsRoot(t *testing.T) {
	s := start(t, func(s *config.Settings) {
		s.API.ImgixToken, s.API.Mounts = "FOO123bar", []string{"img.example.com=imgix"}
	})
	const name = "v1/a b+c#é.jpg"
	s.store(name, scene)
	for host, mount := range map[string]string{"localhost": "/imgix", "img.example.com": ""} {
		builder := imgix.Builder{Host: host + mount, Token: "FOO123bar"}
		target := builder.URL(name, imgix.P("w", 30), imgix.P("txt64", "é"))
		assert.Equal(t, [2]int{30, 20}, s.get(target, "Host", host).size())
		s.get(builder.URL(name), "Host", host).is(200)
		unsigned, _, _ := strings.Cut(target, "&s=")
		for _, altered := range []string{unsigned, target + "&h=1", strings.Replace(target, "w=30", "w=31", 1)} {
			s.get(altered, "Host", host).refused(403, "invalid_signature")
		}
	}
	s.get("/v1/jobs", "Host", "img.example.com").refused(403, "invalid_signature")
}

func TestRIAPI(t *testing.T) {
	s := start(t, inDirectory, func(s *config.Settings) {
		s.ExtraBuckets, s.API.Mounts = []string{"archive"}, []string{"ri.example.com=riapi"}
	})
	s.store("a.jpg", scene)
	s.store("@s3/archive/b c.jpg", blank(12, 12))
	for target, want := range map[string][2]int{
		"a.jpg?wIDth=30&hEight=40&moDe=crOp": {30, 40},
		"a.jpg;width=100?height=200":         {100, 200},
		"a.jpg?w=90;h=90;mode=max":           {90, 60},
		"a.jpg?width=1,200.9&scale=both":     {1200, 800},
		"a.jpg?w=60&width=90&height=junk":    {90, 60},
		"a.jpg?w=900&h=900":                  {600, 400},
		"a.jpg?w=900&h=900&scale=canvas":     {900, 900},
		"a.jpg?w=90&srotate=90":              {90, 135},
		"a.jpg?w=90&rotate=-90":              {60, 90},
		"s3/archive/b%20c.jpg":               {12, 12},
		"s3/b64/" + base64.RawURLEncoding.EncodeToString([]byte("archive/b c.jpg")): {12, 12},
		"s3/" + s.settings.SourceBucket + "/a.jpg?w=6":                              {6, 4},
	} {
		assert.Equal(t, want, s.get("/riapi/"+target).size(), target)
	}
	for query, topLeft := range map[string]color.NRGBA{
		"h=99":                            white,
		"h=99&bgcolor=Teal":               {0, 128, 128, 255},
		"h=99&format=png&bgcolor=f008":    {255, 0, 0, 136},
		"h=99&anchor=topleft":             red,
		"h=9&mode=crop&anchor=bottomleft": blue, "sflip=x": green, "srotate=90&sflip=x": red, "rotate=90&flip=y": yellow,
	} {
		s.get("/a.jpg?w=60&"+query, "Host", "ri.example.com").assertPixel(3, 3, topLeft)
	}
	s.get("/riapi/s3/secrets/a.jpg").refused(403, "forbidden")
	s.get("/riapi/s3/"+s.settings.DerivativeBucket+"/a.jpg").refused(403, "forbidden")
	s.get("/riapi/s3/b64/"+base64.RawURLEncoding.EncodeToString([]byte("archive/../secrets/a.jpg"))).refused(400, "invalid_path")
	s.get("/riapi/a.jpg?w=99999").refused(400, "limit_exceeded")
	s.get("/img/@s3/archive/b%20c.jpg.pagespeed.ic-w_3.0.png").refused(404, "not_found")
}

func TestDialectsPreRenderAndShareDerivatives(t *testing.T) {
	s := start(t)
	s.upload("a.jpg", scene, "w=300&format=jpg;webp")
	assert.Equal(t, 1, s.submit("riapi", "/a.jpg;width=300?format=webp").Counts.Cached)
	assert.Equal(t, 1, s.submit("iiif", "/a.jpg/full/pct:50/0/default.jpg").Counts.Cached)
	s.submit("", "/a.jpg?w=90&webp&quality=75")
	assert.Equal(t, 1, s.submit("imgix", "/imgix/a.jpg?w=45&dpr=2&fit=max&fm=webp").Counts.Cached)

	testenv.Must(s.SetPreset(s.ctx, client.Preset{Name: "cards", Match: "*", Dialect: "imgix", Query: "w=50&h=50&fit=crop&auto=format"}))(t)
	assert.Equal(t, 3, s.upload("b.jpg", scene, "").Counts.Ready)
	stored := len(s.derivatives())
	for _, accept := range []string{"image/avif", "image/webp", "*/*"} {
		s.get("/imgix/b.jpg?auto=format&fit=crop&h=50&w=50&ixlib=js", "Accept", accept).is(200)
	}
	assert.Len(t, s.derivatives(), stored)
}

// A site is a web server on loopback whose picture can be changed.
type site struct {
	*httptest.Server
	host                   string
	picture                atomic.Pointer[[]byte]
	downloads, validations atomic.Int32
}

func newSite(t *testing.T) *site {
	s := &site{}
	s.picture.Store(&scene)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		picture := *s.picture.Load()
		etag := fmt.Sprintf(`"%d"`, len(picture))
		switch {
		case r.URL.Path == "/redirect":
			http.Redirect(w, r, r.URL.Query().Get("to"), http.StatusFound)
		case r.URL.Path == "/page":
			fmt.Fprint(w, "<html>")
		case r.URL.Path == "/stalled":
			<-r.Context().Done()
		case r.URL.Path == "/large":
			_, _ = w.Write(append(picture[:len(picture):len(picture)], make([]byte, 1<<20)...))
		case r.URL.Path != "/a.jpg" || picture == nil:
			http.NotFound(w, r)
		case r.Header.Get("If-None-Match") == etag:
			s.validations.Add(1)
			w.WriteHeader(http.StatusNotModified)
		default:
			s.downloads.Add(1)
			w.Header().Set("ETag", etag)
			_, _ = w.Write(picture)
		}
	}))
	t.Cleanup(s.Close)
	s.host = strings.TrimPrefix(s.URL, "http://")
	return s
}

func mayFetch(hosts ...string) change {
	return func(s *config.Settings) {
		s.API.Remote.Hosts, s.API.Remote.Networks = hosts, config.Networks{netip.MustParsePrefix("127.0.0.1/32")}
	}
}

func remoteB64(target string) string {
	return "/riapi/remote/b64/" + base64.RawURLEncoding.EncodeToString([]byte(target))
}

func TestARemoteSourceIsFetchedOnceAndRevalidated(t *testing.T) {
	web := newSite(t)
	s := start(t, mayFetch(web.host), func(s *config.Settings) { s.API.ImgixToken, s.API.Public = "token", []string{"img", "riapi"} })
	target := "/riapi/remote/" + web.host + "/a.jpg?w=30"
	assert.Equal(t, [2]int{30, 20}, s.get(target).size())
	assert.NotEqual(t, scene, s.get(remoteB64(web.URL+"/a.jpg")).is(200).body, "the bytes are always encoded anew")
	s.replica().get(imgix.Builder{Host: "x/imgix", Token: "token"}.URL(web.URL+"/a.jpg", imgix.P("w", 9))).is(200)
	s.get(s.submit("riapi", "/remote/"+web.host+"/a.jpg?w=12").Variants[0].URL).is(200)
	assert.Equal(t, []int32{1, 0}, []int32{web.downloads.Load(), web.validations.Load()})

	s = s.replica(func(s *config.Settings) { s.API.Remote.MaxAge = time.Nanosecond })
	s.get(target).is(200)
	assert.Equal(t, []int32{1, 1}, []int32{web.downloads.Load(), web.validations.Load()})
	web.picture.Store(new(blank(60, 60)))
	assert.Equal(t, [2]int{30, 30}, s.get(target).size())
	web.picture.Store(new([]byte(nil)))
	s.get(target).refused(404, "source_not_found")

	web.picture.Store(&scene)
	s.get(target).is(200)
	web.Close()
	s.get(target).is(200) // the kept copy outlasts its host
}

func TestRemoteSourcesAreGuarded(t *testing.T) {
	web, unlisted := newSite(t), newSite(t)
	s := start(t, mayFetch(web.host), func(s *config.Settings) { s.API.Remote.MaxBytes = 1 << 19 })
	s.store("a.jpg", scene)
	for _, target := range []string{
		remoteB64(unlisted.URL + "/a.jpg"),
		remoteB64(web.URL + "/redirect?to=" + unlisted.URL + "/a.jpg"),
		"/imgix/a.jpg?mark=" + unlisted.URL + "/a.jpg",
	} {
		s.get(target).refused(403, "forbidden")
	}
	s.get(remoteB64(web.URL + "/redirect?to=/a.jpg")).is(200)
	s.get(remoteB64("file:///etc/hostname")).refused(400, "invalid_url")
	s.get(remoteB64(web.URL+"/page")).refused(415, "not_an_image")
	s.get(remoteB64(web.URL+"/large")).refused(422, "source_too_large")
	s.replica(func(s *config.Settings) { s.API.Remote.Timeout = 50 * time.Millisecond }).
		get(remoteB64(web.URL+"/stalled")).
		refused(502, "remote_fetch_failed")

	// Neither the list nor a signature admits a loopback address, by number or by name.
	byName := strings.Replace(unlisted.host, "127.0.0.1", "localhost", 1)
	s = s.replica(func(s *config.Settings) {
		s.API.Remote.Hosts, s.API.Remote.Networks, s.API.SigningKeys = []string{unlisted.host, byName}, nil, []string{"key"}
	})
	for _, host := range []string{unlisted.host, byName} {
		assert.Contains(t, s.get(signed("key", "/riapi/remote/"+host+"/a.jpg")).refused(403, "forbidden"), "OFFPRINT_REMOTE_NETWORKS")
	}
	assert.Zero(t, unlisted.downloads.Load())
}
