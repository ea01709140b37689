package doctor

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/worker/renderpool"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

const (
	startRemedy   = "check OFFPRINT_SANDBOX_PATHS, and that this user can write temporary files and start processes"
	sandboxRemedy = "use Linux 5.13 or later with Landlock and seccomp allowed, and keep private folders out of readable ones " +
		"(docs/sandbox.md); or unset OFFPRINT_REQUIRE_SANDBOX"
)

// examineSandbox fails on a gap only if a worker would refuse to start with it.
func examineSandbox(report sandbox.Report, required bool) Finding {
	applied := strings.Join(report.Applied, ", ")
	gaps := report.Err()
	switch {
	case gaps == nil:
		return passed("Sandbox", applied)
	case required:
		return failed("Sandbox", gaps, sandboxRemedy)
	case applied == "":
		return passed("Sandbox", "warning: "+gaps.Error())
	default:
		return passed("Sandbox", applied+"; warning: "+gaps.Error())
	}
}

// renderChild is a render process like a worker's, so that a codec or a font that the sandbox hides is found missing.
type renderChild struct {
	scratch string
	limits  render.Limits
	pool    *renderpool.Pool
	session *renderpool.Session
}

func startRenderChild(settings config.Settings) (*renderChild, error) {
	parent, err := filepath.Abs(os.TempDir())
	if err != nil {
		return nil, fmt.Errorf("find the temporary folder: %w", err)
	}
	scratch, err := os.MkdirTemp(parent, "offprint-doctor-")
	if err != nil {
		return nil, fmt.Errorf("make a scratch folder: %w", err)
	}
	child := &renderChild{scratch: scratch, limits: render.Limits{SourcePixels: 1e6, Output: settings.OutputLimits()}}
	if err := child.start(settings); err != nil {
		child.close()
		return nil, fmt.Errorf("start a render process: %w", err)
	}
	return child, nil
}

func (c *renderChild) start(settings config.Settings) error {
	policy, err := renderpool.SandboxPolicy(settings, c.scratch)
	if err != nil {
		return err
	}
	c.pool = renderpool.New(renderpool.Options{Size: 1, Timeout: time.Minute, Sandbox: policy})
	c.session, err = c.pool.Acquire(context.Background())
	if err != nil {
		return err
	}
	return c.session.Start(context.Background())
}

func (c *renderChild) close() {
	if c.session != nil {
		c.session.Release(context.Background())
		c.pool.Close()
	}
	_ = os.RemoveAll(c.scratch)
}

func (c *renderChild) convert(file []byte, to argumentlist.Config) ([]byte, error) {
	// Each file is new, because the child still has the last one mapped.
	folder, err := os.MkdirTemp(c.scratch, "convert-")
	if err != nil {
		return nil, err
	}
	input := filepath.Join(folder, "source")
	if err := os.WriteFile(input, file, 0o600); err != nil {
		return nil, err
	}
	ctx := context.Background()
	if _, err := c.session.Open(ctx, render.Input{File: input, Limits: c.limits}); err != nil {
		return nil, err
	}
	if err := c.session.Decode(ctx, []argumentlist.Config{to}); err != nil {
		return nil, err
	}
	output, err := c.session.Render(ctx, to)
	return output.Data, err
}
