package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
)

// An edit replaces the only occurrence of a text in a file of the module.
type edit struct{ file, from, to string }

// sabotages remove safeguards, which the audit must notice.
var sabotages = map[string][]edit{
	"": nil,
	"fencing": {
		{file: "jobs/task.go", from: "if tag.RowsAffected() == 0 {", to: "if tag.RowsAffected() < 0 {"},
		{
			file: "jobs/record.go",
			from: "write: func(tx *pathTx) error {",
			to: "write: func(tx *pathTx) error {\n" +
				"for _, r := range report.Results {\nheld.keys = append(held.keys, r.Key)\n}\nheld.current = true",
		},
	},
	"sweeper": {
		{file: "jobs/sweep.go", from: "case <-ticker.C:", to: "case <-ticker.C:\ncontinue"},
	},
	// Any 404 counts as a deleted original, and its derivatives get no grace period.
	"proof": {
		{file: "storage/s3_errors.go", from: "if response.StatusCode == http.StatusNotFound && !hasDocument(response) {", to: "if false {"},
		{file: "jobs/missing.go", from: "tx.Queue(deleteUnreadyVariants, tx.path)", to: "tx.Queue(retireVariants, tx.path)"},
	},
}

// build leaves the checkout as it is: edits go to the compiler as an overlay.
func build(ctx context.Context, dir, sabotage string) error {
	overlay, err := writeOverlay(ctx, dir, sabotage)
	if err != nil {
		return err
	}
	return stack.BuildFleet(ctx, dir, "-overlay", overlay)
}

// writeOverlay writes a sabotage's edited files into dir, and returns the file that lists them for the compiler.
func writeOverlay(ctx context.Context, dir, sabotage string) (string, error) {
	edits, known := sabotages[sabotage]
	if !known {
		return "", fmt.Errorf("-break takes fencing, sweeper or proof, not %q", sabotage)
	}
	root, err := exec.CommandContext(ctx, "go", "list", "-m", "-f", "{{.Dir}}", stack.Module).Output()
	if err != nil {
		return "", fmt.Errorf("find the module: %w", err)
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return "", err
	}
	replaced := map[string]string{}
	for _, e := range edits {
		original := filepath.Join(strings.TrimSpace(string(root)), e.file)
		source, err := os.ReadFile(original)
		if err != nil {
			return "", err
		}
		if strings.Count(string(source), e.from) != 1 {
			return "", fmt.Errorf("%s does not have %q exactly once", original, e.from)
		}
		replaced[original] = filepath.Join(dir, filepath.Base(e.file))
		if err := os.WriteFile(replaced[original], []byte(strings.Replace(string(source), e.from, e.to, 1)), 0o600); err != nil {
			return "", err
		}
	}
	listing, err := json.Marshal(struct{ Replace map[string]string }{Replace: replaced})
	if err != nil {
		return "", err
	}
	overlay := filepath.Join(dir, "overlay.json")
	return overlay, os.WriteFile(overlay, listing, 0o600)
}
