package release_test

import (
	"encoding/json"
	"flag"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/app/embeddedpg"
	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

var (
	release     = flag.String("release", "", "the name of the baseline that TestRecordABaseline records")
	releaseTree = flag.String("release-tree", "", "the folder that holds that release's source")
)

// TestRecordABaseline is `make baseline`. It builds a release's source, and records that build, never this checkout.
func TestRecordABaseline(t *testing.T) {
	if *release == "" {
		t.Skip("`make baseline RELEASE=...` runs this")
	}
	baseline := filepath.Join("testdata", *release)
	require.NoDirExists(t, baseline, "a baseline is never made anew")
	tree := *releaseTree
	require.FileExists(t, filepath.Join(tree, "go.mod"))
	outputOf(t, tree, "go", "build", "-buildvcs=false", "-o", "bin/", "./cmd/...")
	released := filepath.Join(tree, "bin")

	files := map[string][]byte{
		"commands.txt":  joinLines(describeCommands(t, released)),
		"variables.txt": joinLines(describeVariables(t, released, variablesOfServe(t, released))),
		"http.txt":      joinLines(observeHTTP(t, released).describe(t)),
	}
	for _, name := range publicPackages {
		files["packages/"+name+".gz"] = encodePackage(t, loadPackage(t, tree, name))
	}
	for name, stored := range map[string]snapshot{"fleet": recordFleet(t, released), "serve": recordDataDirectory(t, released)} {
		files[name+".sql"] = []byte(stored.Database)
		files[name+".json"] = append(testenv.Must(json.MarshalIndent(stored, "", "\t"))(t), '\n')
	}
	for name, content := range files {
		writeFile(t, filepath.Join(baseline, name), content)
	}
}

func outputOf(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir = dir
	command.Env = stack.CleanEnvironment()
	command.Stderr = t.Output()
	return string(testenv.Must(command.Output())(t))
}

func joinLines(lines []string) []byte {
	slices.Sort(lines)
	return []byte(strings.Join(slices.Compact(lines), "\n") + "\n")
}

// doWork gives a server a history, and returns its answers about it.
func doWork(t *testing.T, server string) map[string][]string {
	t.Helper()
	decode[struct{}](t, request(t, http.MethodPut, server+"/v1/presets/small", []byte(`{"match":"kept/**","query":"w=12"}`)))
	targets := []string{"/v1/presets", "/v1/sources/kept/a%20%C3%A9.png", "/img/b.png?w=16"}
	uploads := []struct{ target, state string }{
		{target: "kept/a%20%C3%A9.png?w=30&format=webp", state: "succeeded"},
		{target: "b.png?w=20", state: "succeeded"},
		{target: "scan.png?page=3", state: "failed"},
	}
	for _, upload := range uploads {
		picture := testimage.PNG(testimage.Quadrants(60, 40))
		started := decode[job](t, request(t, http.MethodPut, server+"/v1/sources/"+upload.target, picture))
		ended := decode[job](t, request(t, http.MethodGet, server+"/v1/jobs/"+started.ID+"?wait=1m", nil))
		require.Equal(t, upload.state, ended.State)
		targets = append(targets, "/v1/jobs/"+ended.ID)
		for _, variant := range ended.Variants {
			if variant.URL != "" {
				targets = append(targets, strings.TrimPrefix(variant.URL, publicURL))
			}
		}
	}
	backfill := "/v1/backfills/" + decode[job](t, request(t, http.MethodPost, server+"/v1/backfills", []byte(`{"prefix":"kept/"}`))).ID
	testenv.Await(t, "the backfill has ended", func() bool {
		return decode[job](t, request(t, http.MethodGet, server+backfill, nil)).State == "succeeded"
	})

	answers := map[string][]string{}
	for _, target := range append(targets, backfill) {
		answers[target] = slices.Sorted(slices.Values(describeAnswer(t, server+target)))
		require.Contains(t, answers[target], "status 200", target)
	}
	return answers
}

// queueWork starts jobs on a server that has no worker: for a source that has
// been read, for one that has not, and one that cannot be planned until its source is read.
func queueWork(t *testing.T, server string) []string {
	t.Helper()
	picture := testimage.PNG(testimage.Quadrants(80, 40))
	var ids []string
	for _, accepted := range []answer{
		request(t, http.MethodPost, server+"/v1/jobs", []byte(`{"url":"/b.png?w=24;36&format=png;jpeg"}`)),
		request(t, http.MethodPut, server+"/v1/sources/new.png?w=10&h=10", picture),
		request(t, http.MethodPost, server+"/v1/jobs", []byte(`{"url":"/new.png/pct:0,0,50,50/max/0/default.png","dialect":"iiif"}`)),
	} {
		queued := decode[job](t, accepted)
		require.Equal(t, "queued", queued.State)
		ids = append(ids, queued.ID)
	}
	return ids
}

func finishWork(t *testing.T, server string, ids []string) map[string][]string {
	t.Helper()
	outcomes := map[string][]string{}
	for _, id := range ids {
		outcomes[id] = describeOutcome(t, server, id, time.Minute)
		require.Contains(t, outcomes[id], "succeeded")
	}
	return outcomes
}

// dumpNoise matches comments, commands for psql, and a setting that older servers lack.
var dumpNoise = regexp.MustCompile(`(?m)^(--.*|\\.*|SET transaction_timeout.*|SELECT pg_catalog.set_config.*|)\n`)

func dumpDatabase(t *testing.T, databaseURL string) string {
	t.Helper()
	pgDump := filepath.Join(testenv.Must(embeddedpg.Binaries(""))(t), "pg_dump")
	return dumpNoise.ReplaceAllString(outputOf(t, ".", pgDump, "--inserts", "--no-owner", "--no-privileges", databaseURL), "")
}

func recordFleet(t *testing.T, released string) snapshot {
	t.Helper()
	services, address := startServices(t), stack.FreeAddress()
	server := "http://" + address
	api, worker := services.API(released, "api", address, storedSettings...), services.Worker(released, "worker", storedSettings...)
	run(t, api)
	run(t, worker)
	stored := snapshot{Answers: doWork(t, server)}
	worker.Stop(syscall.SIGTERM)
	queued := queueWork(t, server)
	api.Stop(syscall.SIGTERM)

	stored.Database = dumpDatabase(t, services.Postgres.URL("postgres"))
	stored.Files = readObjects(t, services)
	stored.Streams = readStreams(t, services)
	run(t, api)
	run(t, worker)
	stored.Queued = finishWork(t, server, queued)
	return stored
}

func readObjects(t *testing.T, services *stack.Stack) []storedFile {
	t.Helper()
	s3 := testenv.Must(services.S3())(t)
	var files []storedFile
	for _, bucket := range buckets {
		for object := range s3.ListObjectsIter(t.Context(), bucket, minio.ListObjectsOptions{Recursive: true}) {
			require.NoError(t, object.Err)
			body := testenv.Must(s3.GetObject(t.Context(), bucket, object.Key, minio.GetObjectOptions{}))(t)
			content := testenv.Must(io.ReadAll(body))(t)
			require.NoError(t, body.Close())
			files = append(files, storedFile{Name: bucket + "/" + object.Key, Modified: object.LastModified, Content: content})
		}
	}
	return files
}

func readStreams(t *testing.T, services *stack.Stack) []storedStream {
	t.Helper()
	ctx, js := t.Context(), connectJetStream(t, services)
	var streams []storedStream
	listing := js.ListStreams(ctx)
	for info := range listing.Info() {
		stream := testenv.Must(js.Stream(ctx, info.Config.Name))(t)
		stored := storedStream{Config: info.Config}
		consumers := stream.ListConsumers(ctx)
		for consumer := range consumers.Info() {
			stored.Consumers = append(stored.Consumers, consumer.Config)
		}
		require.NoError(t, consumers.Err())
		for i := range info.State.Msgs {
			message := testenv.Must(stream.GetMsg(ctx, info.State.FirstSeq+i))(t)
			stored.Messages = append(stored.Messages, storedMessage{
				Subject: message.Subject,
				Header:  message.Header,
				Data:    string(message.Data),
			})
		}
		streams = append(streams, stored)
	}
	require.NoError(t, listing.Err())
	return streams
}

func recordDataDirectory(t *testing.T, released string) snapshot {
	t.Helper()
	dir := t.TempDir()
	dataDir := filepath.Join(dir, "data")
	serve, server := stack.Serve(filepath.Join(released, "offprint"), dir, storedSettings...)
	run(t, serve)
	stored := snapshot{Answers: doWork(t, server)}
	stored.Login = loginOf(t, strings.TrimSpace(string(testenv.Must(os.ReadFile(filepath.Join(dataDir, "database-url")))(t))))
	serve.Stop(syscall.SIGTERM)
	stored.Cluster = findCluster(t, dataDir)

	// Serve always has a worker, so an API alone queues the jobs, on serve's cluster and folders.
	cluster := testenv.Must(embeddedpg.Open(t.Context(), filepath.Join(dataDir, filepath.Dir(stored.Cluster))))(t)
	t.Cleanup(cluster.Close)
	require.NoError(t, cluster.Start(t.Context()))
	address := stack.FreeAddress()
	api := startServices(t).API(released, "api", address, slices.Concat(storedSettings, []string{
		"OFFPRINT_DATA_DIR=" + dataDir, "OFFPRINT_DATABASE_URL=" + cluster.URL("postgres"),
		"OFFPRINT_S3_ENDPOINT=", "OFFPRINT_S3_ACCESS_KEY=", "OFFPRINT_S3_SECRET_KEY=",
	})...)
	run(t, api)
	queued := queueWork(t, "http://"+address)
	api.Stop(syscall.SIGTERM)
	stored.Database = dumpDatabase(t, cluster.URL("postgres"))
	cluster.Close()

	stored.Files = readDataDirectory(t, dataDir, stored.Cluster)
	run(t, serve)
	stored.Queued = finishWork(t, server, queued)
	return stored
}

var socketFolder = regexp.MustCompile(`offprint-postgres-\d+`)

// readDataDirectory leaves out the cluster, which the dump stands for, and its log.
func readDataDirectory(t *testing.T, dataDir, cluster string) []storedFile {
	t.Helper()
	var files []storedFile
	root := os.DirFS(dataDir)
	require.NoError(t, fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if name == cluster {
			return fs.SkipDir
		}
		if err != nil || entry.IsDir() || name == "postgres/log" {
			return err
		}
		content := testenv.Must(fs.ReadFile(root, name))(t)
		files = append(files, storedFile{
			Name:     name,
			Modified: testenv.Must(entry.Info())(t).ModTime().UTC(),
			Content:  socketFolder.ReplaceAll(content, []byte("offprint-postgres-recorded")),
		})
		return nil
	}))
	return files
}
