package cli

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/client"
)

var notInNames = regexp.MustCompile(`[^\w.]+`)

// fileName is SOURCE-TRANSFORMS.EXT. The source keeps its own extension, so that a.jpg and a.png do not collide.
func fileName(source string, v client.Variant) string {
	config := v.Config
	config.Format = ""
	transforms := notInNames.ReplaceAllString(strings.ReplaceAll(config.Query(), "=", ""), "-")
	if len(transforms) > 100 {
		transforms = v.Key
	}
	stem := strings.TrimSuffix(source, path.Ext(source)) + strings.Replace(path.Ext(source), ".", "_", 1)
	return strings.TrimSuffix(stem+"-"+transforms, "-") + "." + string(v.Format)
}

// download saves a job's ready variants, and returns their files by key. It writes nothing outside dir.
func (s *session) download(ctx context.Context, job client.Job, dir string) (map[string]string, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil { //nolint:gosec // Variants are for publishing.
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	saved := map[string]string{}
	for _, v := range job.Variants {
		if v.State != client.Ready {
			continue
		}
		name := fileName(job.Source.Path, v)
		if err := cmp.Or(root.MkdirAll(path.Dir(name), 0o755), s.save(ctx, v, root, name)); err != nil {
			return nil, err
		}
		saved[v.Key] = filepath.Join(dir, name)
	}
	return saved, nil
}

// save leaves no half of a file behind.
func (s *session) save(ctx context.Context, v client.Variant, root *os.Root, name string) error {
	partial := path.Join(path.Dir(name), "."+v.Key)
	file, err := root.Create(partial)
	if err != nil {
		return err
	}
	defer root.Remove(partial) //nolint:errcheck // Gone already if it was renamed.
	if err := cmp.Or(s.api.Download(ctx, v, file), file.Close()); err != nil {
		return err
	}
	return root.Rename(partial, name)
}
