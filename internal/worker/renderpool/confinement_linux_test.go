package renderpool

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/bmp"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/render/vips"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

// confined returns a session whose child is wholly confined.
func confined(t *testing.T) *Session {
	session, err := newPool(t, 100).Acquire(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { session.Release(t.Context()) })
	require.NoError(t, session.Start(t.Context()))
	if err := session.Confinement().Err(); err != nil {
		t.Skip(err)
	}
	return session
}

func inputIn(t *testing.T, folder string, content []byte) render.Input {
	file, err := os.CreateTemp(folder, "source-")
	require.NoError(t, err)
	require.NoError(t, file.Close())
	require.NoError(t, os.WriteFile(file.Name(), content, 0o600))
	return render.Input{File: file.Name(), Limits: render.Limits{SourcePixels: 1e7, Output: config.Defaults().OutputLimits()}}
}

func renderInChild(t *testing.T, session *Session, input render.Input, variant argumentlist.Config) []byte {
	_, err := session.Open(t.Context(), input)
	require.NoError(t, err)
	require.NoError(t, session.Decode(t.Context(), []argumentlist.Config{variant}))
	output, err := session.Render(t.Context(), variant)
	require.NoError(t, err)
	return output.Data
}

// renderBothWays holds the child to the bytes of this unconfined process, since a missing font or profile is no error.
func renderBothWays(t *testing.T, session *Session, input render.Input, variant argumentlist.Config) []byte {
	source, err := render.Open(input)
	require.NoError(t, err)
	defer source.Close()
	require.NoError(t, source.Decode([]argumentlist.Config{variant}))
	want, err := source.Render(variant)
	require.NoError(t, err)
	got := renderInChild(t, session, input, variant)
	assert.True(t, bytes.Equal(want.Data, got), "the confined child gave other bytes")
	return got
}

func savedByLibvips(t *testing.T, space, saver string) []byte {
	var scope vips.Scope
	defer scope.Close()
	picture := scope.Call("pngload_buffer", vips.Blob("buffer", testimage.PNG(testimage.Quadrants(128, 96))))
	file, err := picture.To(space).Save(saver)
	require.NoError(t, err)
	return bytes.Clone(file)
}

func TestConfinementChangesNoOutput(t *testing.T) {
	session := confined(t)
	scratch := session.pool.options.Sandbox.Scratch
	picture := testimage.PNG(testimage.Quadrants(128, 96))
	toPNG := argumentlist.Config{Format: argumentlist.PNG}

	for _, format := range []argumentlist.Format{
		argumentlist.JPEG, argumentlist.PNG, argumentlist.GIF, argumentlist.WebP, argumentlist.AVIF,
		argumentlist.HEIC, argumentlist.TIFF, argumentlist.JPEG2000, argumentlist.PDF,
	} {
		t.Run(string(format), func(t *testing.T) {
			written := renderBothWays(t, session, inputIn(t, scratch, picture), argumentlist.Config{Format: format})
			renderBothWays(t, session, inputIn(t, scratch, written), toPNG)
		})
	}

	var bitmap bytes.Buffer
	require.NoError(t, bmp.Encode(&bitmap, testimage.Quadrants(128, 96)))
	const svg = `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="128" height="96">
		<image width="64" height="48" xlink:href="data:image/png;base64,%s"/><text y="80" font-family="serif">Offprint</text></svg>`
	for name, file := range map[string][]byte{
		"bmp":  bitmap.Bytes(),
		"svg":  fmt.Appendf(nil, svg, base64.StdEncoding.EncodeToString(picture)),
		"jxl":  savedByLibvips(t, "srgb", "jxlsave"),
		"cmyk": savedByLibvips(t, "cmyk", "jpegsave"),
	} {
		t.Run(name, func(t *testing.T) { renderBothWays(t, session, inputIn(t, scratch, file), toPNG) })
	}

	for name, variant := range map[string]argumentlist.Config{
		"text":      {Text: "Offprint ไทย", TextColor: "ffffff"},
		"text font": {Text: "Offprint", TextFont: "monospace"},
		"mark":      {Mark: "logo.png"},
		"blend":     {Blend: "logo.png"},
	} {
		t.Run(name, func(t *testing.T) {
			input := inputIn(t, scratch, picture)
			logo := inputIn(t, scratch, testimage.PNG(testimage.Quadrants(32, 32)))
			input.Overlays = map[render.Overlay]string{{Path: "logo.png"}: logo.File}
			renderBothWays(t, session, input, variant)
		})
	}
}

func TestAConfinedChildWritesAndReadsAMaster(t *testing.T) {
	session := confined(t)
	scratch := session.pool.options.Sandbox.Scratch
	input := inputIn(t, scratch, testimage.JPEG(testimage.Quadrants(2100, 2000)))
	input.Master = filepath.Join(scratch, "a.master")
	variant, err := argumentlist.ParseConfig("w=100")
	require.NoError(t, err)
	first := renderInChild(t, session, input, variant)
	input.File = ""
	assert.Equal(t, first, renderInChild(t, session, input, variant))
}

func TestAChildReadsOutsideScratchOnlyWhatIsListed(t *testing.T) {
	session := confined(t)
	outside := t.TempDir()
	input := inputIn(t, outside, testimage.PNG(testimage.Quadrants(40, 20)))
	_, err := session.Open(t.Context(), input)
	require.ErrorContains(t, err, "permission denied")

	session.child.stop("recycled")
	session.pool.options.Sandbox.Readable = []string{outside}
	_, err = session.Open(t.Context(), input)
	assert.NoError(t, err)
}

func TestEveryThreadOfAChildIsFiltered(t *testing.T) {
	session := confined(t)
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", session.child.cmd.Process.Pid))
	require.NoError(t, err)
	require.Greater(t, len(threads), 1)
	for _, thread := range threads {
		status, err := os.ReadFile(thread)
		require.NoError(t, err)
		assert.Contains(t, string(status), "NoNewPrivs:\t1")
		assert.Contains(t, string(status), "Seccomp:\t2")
	}
}

func TestAConfinedChildStillReportsItsMemory(t *testing.T) {
	reply, err := confined(t).call(t.Context(), request{Operation: opClose, MaxMemory: 1 << 40})
	require.NoError(t, err)
	assert.Positive(t, reply.Resident)
}

func TestAGapStopsAChildOnlyIfTheSandboxIsRequired(t *testing.T) {
	settings := config.Defaults()
	settings.DataDir = t.TempDir()
	settings.Worker.SandboxPaths = []string{filepath.Dir(settings.DataDir)}
	policy, err := SandboxPolicy(settings, t.TempDir())
	require.NoError(t, err)

	child, err := startConfined(t.Context(), Options{Sandbox: policy})
	require.NoError(t, err)
	child.stop("shutdown")
	assert.Error(t, child.confinement.Err())

	_, err = startConfined(t.Context(), Options{Sandbox: policy, RequireSandbox: true})
	assert.ErrorContains(t, err, "require-sandbox")
	assert.ErrorContains(t, err, "not fully confined")
}

func TestASandboxPathMustExist(t *testing.T) {
	settings := config.Defaults()
	settings.Worker.SandboxPaths = []string{filepath.Join(t.TempDir(), "fonts")}
	_, err := SandboxPolicy(settings, t.TempDir())
	assert.ErrorContains(t, err, "sandbox-paths")
}
