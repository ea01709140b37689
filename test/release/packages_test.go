package release_test

import (
	"bytes"
	"compress/gzip"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/gcexportdata"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

var publicPackages = []string{"argumentlist", "client", "imgix", "jobs", "migrations", "storage"}

// loadPackage compiles a package of a source tree. It reads the result with the
// standard library's importer, which understands the compiler that it came with.
func loadPackage(t *testing.T, tree, name string) *types.Package {
	t.Helper()
	open := func(path string) (io.ReadCloser, error) {
		list := exec.CommandContext(t.Context(), "go", "list", "-export", "-f", "{{.Export}}", path)
		list.Dir = tree
		list.Stderr = t.Output()
		file := testenv.Must(list.Output())(t)
		return os.Open(strings.TrimSpace(string(file)))
	}
	return testenv.Must(importer.ForCompiler(token.NewFileSet(), "gc", open).Import(stack.Module + "/" + name))(t)
}

// encodePackage uses the format of x/tools, which go.mod pins, since the compiler's own changes with the toolchain.
func encodePackage(t *testing.T, pkg *types.Package) []byte {
	t.Helper()
	var encoded bytes.Buffer
	compressor := gzip.NewWriter(&encoded)
	// Without a file set, no path of this machine is written.
	require.NoError(t, gcexportdata.Write(compressor, nil, pkg))
	require.NoError(t, compressor.Close())
	return encoded.Bytes()
}

func releasedPackage(t *testing.T, baseline, name string) *types.Package {
	t.Helper()
	encoded := testenv.Must(os.ReadFile(filepath.Join(baseline, "packages", name+".gz")))(t)
	reader := testenv.Must(gzip.NewReader(bytes.NewReader(encoded)))(t)
	return testenv.Must(gcexportdata.Read(reader, token.NewFileSet(), map[string]*types.Package{}, stack.Module+"/"+name))(t)
}

var internalFolders = regexp.MustCompile(regexp.QuoteMeta(stack.Module) + `/internal/(\w+/)*`)

// onlyMoved reports whether a change is no more than an internal package in
// another folder. No program outside the module can have written its path.
// A field whose type is an alias shows the alias's name twice; what the alias stands for is reported on its own.
func onlyMoved(message string) bool {
	_, change, _ := strings.Cut(internalFolders.ReplaceAllString(message, "internal/"), ": changed from ")
	before, after, _ := strings.Cut(change, " to ")
	return before == after && before != ""
}

func incompatibleChanges(released, current *types.Package) []string {
	var messages []string
	for _, change := range apidiff.Changes(released, current).Changes {
		if !change.Compatible && !onlyMoved(change.Message) {
			messages = append(messages, change.Message)
		}
	}
	return messages
}

func TestThePublicPackagesKeepTheirAPI(t *testing.T) {
	dependOnSources(t)
	for _, name := range publicPackages {
		t.Run(name, func(t *testing.T) {
			current := loadPackage(t, "../..", name)
			eachBaseline(t, func(t *testing.T, baseline string) {
				released := releasedPackage(t, baseline, name)
				require.NotEmpty(t, released.Scope().Names())
				assert.Empty(t, incompatibleChanges(released, current))
			})
		})
	}
}

func TestThePackageGateCanFail(t *testing.T) {
	const source = "package imgix; func Signature(token string) string { return token }"
	files := token.NewFileSet()
	file := testenv.Must(parser.ParseFile(files, "imgix.go", source, 0))(t)
	broken := testenv.Must(new(types.Config).Check(stack.Module+"/imgix", files, []*ast.File{file}, nil))(t)

	changes := strings.Join(incompatibleChanges(releasedPackage(t, firstBaseline, "imgix"), broken), "\n")
	assert.Contains(t, changes, "Signature: changed from func(string, string) string to func(string) string")
	assert.Contains(t, changes, ": removed")

	const from = "Job.Error: changed from *" + stack.Module + "/internal/fault.Error to *" + stack.Module
	assert.True(t, onlyMoved(from+"/internal/base/fault.Error"))
	assert.False(t, onlyMoved(from+"/internal/base/fault.Code"))
	assert.True(t, onlyMoved("Job.Error: changed from *Error to *Error"))
	assert.False(t, onlyMoved("Job.Error: removed"))
}
