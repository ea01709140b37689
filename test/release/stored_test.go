package release_test

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// A snapshot is a deployment that was stopped with work queued, and what the release answered about it.
type snapshot struct {
	// Database is a pg_dump, which has a file of its own.
	Database string `json:"-"`
	// Files are the objects of a fleet, as BUCKET/KEY, or the content of a data directory.
	Files []storedFile `json:"files"`
	// Cluster is where a data directory has its PostgreSQL cluster, and Login how Offprint enters it.
	Cluster string `json:"cluster,omitempty"`
	Login   string `json:"login,omitempty"`
	// Streams are a fleet's queues.
	Streams []storedStream `json:"streams,omitempty"`

	// Answers holds what each URL gave, and Queued what each waiting job came to once the release was started again.
	Answers map[string][]string `json:"answers"`
	Queued  map[string][]string `json:"queued"`
}

type storedFile struct {
	Name string `json:"name"`
	// Modified is part of a file's version, and git would not keep it.
	Modified time.Time `json:"modified"`
	Content  []byte    `json:"content"`
}

type storedStream struct {
	Config    jetstream.StreamConfig     `json:"config"`
	Consumers []jetstream.ConsumerConfig `json:"consumers"`
	Messages  []storedMessage            `json:"messages"`
}

type storedMessage struct {
	Subject string      `json:"subject"`
	Header  nats.Header `json:"header"`
	Data    string      `json:"data"`
}

func readSnapshot(t *testing.T, baseline, name string) snapshot {
	t.Helper()
	var s snapshot
	require.NoError(t, json.Unmarshal(testenv.Must(os.ReadFile(filepath.Join(baseline, name+".json")))(t), &s))
	s.Database = string(testenv.Must(os.ReadFile(filepath.Join(baseline, name+".sql")))(t))
	require.NotEmpty(t, s.Answers)
	require.NotEmpty(t, s.Queued)
	return s
}

// publicURL makes answers the same on any port. It is only ever printed, and never requested.
const publicURL = "http://offprint.invalid"

// storedSettings also keep a recording from expiring as it grows old.
var storedSettings = []string{
	"OFFPRINT_PUBLIC_URL=" + publicURL,
	"OFFPRINT_KEEP_JOBS=876000h",
	"OFFPRINT_KEEP_ON_DEMAND=876000h",
	"OFFPRINT_KEEP_OUTDATED=876000h",
	"OFFPRINT_CONCURRENCY=1",
}

// job is the little that these tests read of one. They avoid the client package, which changes along with the server.
type job struct {
	ID       string `json:"id"`
	State    string `json:"state"`
	Variants []struct {
		Key    string `json:"key"`
		Width  int    `json:"width"`
		Height int    `json:"height"`
		Format string `json:"format"`
		URL    string `json:"url"`
	} `json:"variants"`
}

// unpromised matches prose, markup and presigned URLs.
var unpromised = regexp.MustCompile(`\.(message|warnings\[\d+\]|picture|download_url)$`)

// describeAnswer returns a line for each value of a JSON answer, or the digest of an image.
func describeAnswer(t *testing.T, url string) []string {
	t.Helper()
	got := request(t, http.MethodGet, url, nil)
	lines := []string{fmt.Sprint("status ", got.status)}
	if !json.Valid(got.body) {
		return append(lines, fmt.Sprintf("sha256 %x", sha256.Sum256(got.body)))
	}
	for field, value := range leaves(t, got.body) {
		if !unpromised.MatchString(field) {
			lines = append(lines, fmt.Sprintf("%s = %v", field, value))
		}
	}
	return lines
}

// describeOutcome waits for a job. It leaves out the variants' bytes, which depend on the build that renders them.
func describeOutcome(t *testing.T, server, id string, wait time.Duration) []string {
	t.Helper()
	got := request(t, http.MethodGet, server+"/v1/jobs/"+id+"?wait="+wait.String(), nil)
	if got.status != http.StatusOK {
		return []string{fmt.Sprint("status ", got.status)}
	}
	ended := decode[job](t, got)
	lines := []string{ended.State}
	for _, v := range ended.Variants {
		if v.URL == "" {
			continue
		}
		download := request(t, http.MethodGet, server+strings.TrimPrefix(v.URL, publicURL), nil)
		lines = append(lines, fmt.Sprintf("%s is a %s of %dx%d, served with %d", v.Key, v.Format, v.Width, v.Height, download.status))
	}
	return lines
}

// losses returns what the release answered and the server does not. It waits this long for each queued job.
func (s snapshot) losses(t *testing.T, server string, wait time.Duration) []string {
	t.Helper()
	var lost []string
	for id, promised := range s.Queued {
		for _, line := range missing(promised, describeOutcome(t, server, id, wait)) {
			lost = append(lost, "queued job "+id+": "+line)
		}
	}
	// Images sort before manifests. One that had to be rendered again may have the same bytes, but its manifest then names another object.
	for _, target := range slices.Sorted(maps.Keys(s.Answers)) {
		for _, line := range missing(s.Answers[target], describeAnswer(t, server+target)) {
			lost = append(lost, target+": "+line)
		}
	}
	return lost
}

func TestAReleasedFleetOpensAndFinishesItsJobs(t *testing.T) {
	t.Parallel()
	eachBaseline(t, func(t *testing.T, baseline string) {
		stored := readSnapshot(t, baseline, "fleet")
		assert.Empty(t, stored.losses(t, restoreFleet(t, stored), time.Minute))
	})
}

func TestTheFleetGateCanFail(t *testing.T) {
	t.Parallel()
	stored := readSnapshot(t, firstBaseline, "fleet")
	for _, file := range stored.Files {
		if strings.HasPrefix(file.Name, "derivatives/") {
			file.Content[len(file.Content)-1]++
		}
	}
	for _, stream := range stored.Streams {
		for i := range stream.Messages {
			stream.Messages[i].Data = `{"v":0}`
		}
	}
	lost := strings.Join(stored.losses(t, restoreFleet(t, stored), time.Second), "\n")
	assert.Regexp(t, `(?m)^/v1/sources/.*\.object\.key = `, lost)
	assert.Regexp(t, `(?m)^queued job .*: succeeded$`, lost)
}

func TestAReleasedDataDirectoryOpensAndFinishesItsJobs(t *testing.T) {
	t.Parallel()
	eachBaseline(t, func(t *testing.T, baseline string) {
		stored := readSnapshot(t, baseline, "serve")
		assert.Empty(t, stored.losses(t, restoreDataDirectory(t, stored), time.Minute))
	})
}

func TestTheDataDirectoryGateCanFail(t *testing.T) {
	t.Parallel()
	// To the server, this is the same as a build that works a file's version out in another way.
	stored := readSnapshot(t, firstBaseline, "serve")
	for i := range stored.Files {
		stored.Files[i].Modified = stored.Files[i].Modified.Add(time.Hour)
	}
	lost := strings.Join(stored.losses(t, restoreDataDirectory(t, stored), time.Second), "\n")
	assert.Regexp(t, `(?m)^/v1/sources/.*\.version = `, lost)
	assert.Regexp(t, `(?m)^queued job .*: succeeded$`, lost)
}
