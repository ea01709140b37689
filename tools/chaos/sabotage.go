package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/offprint-dev/offprint/internal/stack"
)

type edit struct{ file, from, to string }

// sabotages are edits to the jobs package that the audit must notice.
var sabotages = map[string][]edit{
	"": nil,
	"fencing": {
		{"task.go", "if err == nil && tag.RowsAffected() == 0 {", "if tag.RowsAffected() < 0 {"},
		{"record.go", "if !held.current {", "for _, r := range report.Results {\nheld.keys = append(held.keys, r.Key)\n}\nif held.current = true; !held.current {"},
	},
	"sweeper": {{"sweep.go", "case <-ticker.C:", "case <-ticker.C:\ncontinue"}},
}

// build leaves the checkout as it is: edits go to the compiler as an overlay.
func build(ctx context.Context, dir, sabotage string) error {
	edits, known := sabotages[sabotage]
	if !known {
		return fmt.Errorf("-break takes fencing or sweeper, not %q", sabotage)
	}
	folder, err := exec.CommandContext(ctx, "go", "list", "-f", "{{.Dir}}", stack.Module+"/jobs").Output()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	replaced := map[string]string{}
	for _, e := range edits {
		original := filepath.Join(strings.TrimSpace(string(folder)), e.file)
		source, err := os.ReadFile(original)
		if err != nil || strings.Count(string(source), e.from) != 1 {
			return fmt.Errorf("%s no longer has %q exactly once", original, e.from)
		}
		replaced[original] = filepath.Join(dir, e.file)
		if err := os.WriteFile(replaced[original], []byte(strings.Replace(string(source), e.from, e.to, 1)), 0o600); err != nil {
			return err
		}
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replaced})
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, "overlay.json"), overlay, 0o600)
	}
	if err != nil {
		return err
	}
	return stack.Build(ctx, dir, "-overlay", filepath.Join(dir, "overlay.json"))
}
