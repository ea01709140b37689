package deploy_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

var signingSettings = []string{
	"OFFPRINT_SIGNING_KEY=new,old",
	"OFFPRINT_IMGIX_TOKEN=imgix",
	"OFFPRINT_IIIF_PREFIXES=scans/",
	"OFFPRINT_MOUNTS=imgix.test=imgix,img.test=img",
	"OFFPRINT_MAX_SIDE=5000",
}

func signOffline(t *testing.T, args ...string) outcome {
	t.Helper()
	ended := run(t, "", signingSettings, append([]string{filepath.Join(binaries, "offprint"), "sign"}, args...)...)
	require.Zero(t, ended.code, ended.stderr)
	return ended
}

// getSigned sends a URL to the server, whichever host it names.
func (s *server) getSigned(url string) answer {
	s.t.Helper()
	host, target, _ := strings.Cut(strings.TrimPrefix(url, "https://"), "/")
	return get(s.t, s.url+"/"+target, "X-Forwarded-Host", host)
}

func TestTheServerAcceptsWhatTheClientSigns(t *testing.T) {
	s := serve(t, "token", signingSettings...)
	const typed, awkward = `été/it's "a" {b}|#1.jpg`, "50% + 1?,.jpg"
	s.succeeds(s.upload(typed, "w=30"))
	s.succeeds(s.upload(awkward, "w=30"))

	for route, key := range map[string]string{"/img": "new", "/riapi": "new", "/imgix": "imgix"} {
		for _, path := range []string{"/" + typed, client.EscapePath(awkward)} {
			url := route + path + "?w=30"
			forEver := testenv.Must(client.SignURL(key, url, time.Time{}))(t)
			assert.Equal(t, http.StatusOK, s.getSigned(forEver).status, forEver)
			assert.Equal(t, forEver+"\n", signOffline(t, url).stdout)
			assert.Equal(t, forEver, testenv.Must(client.SignURL(key, forEver, time.Time{}))(t), "signing again changes nothing")
			assert.Equal(t, http.StatusForbidden, s.getSigned(strings.Replace(forEver, "w=30", "w=31", 1)).status)

			fresh := testenv.Must(client.SignURL(key, url, time.Now().Add(time.Hour)))(t)
			assert.Equal(t, http.StatusOK, s.getSigned(fresh).status, fresh)
			stale := testenv.Must(client.SignURL(key, url, time.Now().Add(-time.Hour)))(t)
			assert.Contains(t, s.getSigned(stale).body, "the URL has expired")
		}
	}
	mounted := testenv.Must(client.SignImgixHostURL("imgix", "https://imgix.test/"+typed+"?w=30", time.Now().Add(time.Hour)))(t)
	assert.Equal(t, http.StatusOK, s.getSigned(mounted).status, mounted)

	escaped, _, _ := strings.Cut(testenv.Must(client.SignURL("new", "/img/"+typed, time.Unix(7, 0)))(t), "&s=")
	assert.Equal(t, "/img/%C3%A9t%C3%A9/it%27s%20%22a%22%20%7Bb%7D%7C%231.jpg?expires=7", escaped)
	_, err := client.SignURL("", "/img/a.jpg", time.Time{})
	assert.ErrorContains(t, err, "key")
	_, err = client.SignURL("new", "/img/a.jpg?expires=7", time.Now())
	assert.ErrorContains(t, err, "two expiries")
}

func TestSignWarnsOfWhatTheServerRefuses(t *testing.T) {
	s := serve(t, "token", signingSettings...)
	hashed := strings.TrimPrefix(s.succeeds(s.upload("a.jpg", "w=30")).Variants[0].URL, s.url)
	warnings := map[string]string{
		hashed:       "",
		"/img/a.jpg": "",
		"/img/a.jpg?w=30&format=auto --expires 1h":    "",
		"/img/a.jpg?w=30;40&srcset":                   "",
		"/img/a.jpg?w=30;40&metadata":                 "",
		"/img/a.jpg?w=30 --key old":                   "",
		"/riapi/a.jpg?width=30&unknown=1":             "",
		"/imgix/a.jpg?w=30&auto=format --expires 1h":  "",
		"https://img.test/a.jpg?w=30":                 "",
		"https://imgix.test/a.jpg?w=30 --imgix":       "",
		"https://imgix.test/a.jpg?w=30":               "use --imgix",
		"/iiif/3/a.jpg/info.json":                     "/iiif/ checks no signature",
		"/v1/jobs":                                    "API token",
		"/a.jpg?w=30":                                 "not under /img/",
		"/img/":                                       "name an original",
		"/img/a.jpg?wdith=30":                         "wdith",
		"/img/a.jpg?w=30;40":                          "add srcset or metadata",
		"/img/a.jpg?w=6000":                           "5000",
		"/imgix/a.jpg?w=6000&auto=format":             "5000",
		"/img/a.jpg?w=30 --expires -1h":               "expired at",
		"/imgix/a.jpg?w=30&expires=7":                 "expired at 1970",
		"/img/a.jpg?expires=soon":                     "Unix seconds",
		"/img/a.jpg?expires=99999999999 --expires 1h": "given twice",
		"/img/a.jpg?w=30 --key other":                 "OFFPRINT_SIGNING_KEY",
		"/imgix/a.jpg?w=30 --key new":                 "OFFPRINT_IMGIX_TOKEN",
	}
	for arguments, warning := range warnings {
		ended := signOffline(t, strings.Fields(arguments)...)
		require.Regexp(t, `^\S+[?&]s=[\w-]+\n$`, ended.stdout)
		answered := s.getSigned(strings.TrimSpace(ended.stdout))
		if warning == "" {
			assert.Empty(t, ended.stderr, arguments)
			assert.Equal(t, http.StatusOK, answered.status, "%s: %.200s", arguments, answered.body)
			continue
		}
		assert.Contains(t, ended.stderr, warning, arguments)
		assert.GreaterOrEqual(t, answered.status, http.StatusBadRequest, arguments)
	}

	assert.Empty(t, signOffline(t, "/img/a.jpg?preset=photos&w=30;40").stderr)
	assert.Contains(t, signOffline(t, "/img/a.jpg?preset=photos&wdith=30").stderr, "wdith")
	assert.Contains(t, signOffline(t, "/img/a.jpg?preset=photos&preset=other").stderr, "one preset")
}
