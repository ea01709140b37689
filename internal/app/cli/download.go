package cli

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/offprint-dev/offprint/client"
)

var notInNames = regexp.MustCompile(`[^\w.]+`)

// fileName is SOURCE-TRANSFORMS.EXT. The source keeps its own extension, so that a.jpg and a.png do not collide.
func fileName(source string, variant client.Variant) string {
	config := variant.Config
	config.Format = ""
	transforms := notInNames.ReplaceAllString(strings.ReplaceAll(config.Query(), "=", ""), "-")
	if len(transforms) > 100 {
		transforms = variant.Key
	}
	extension := path.Ext(source)
	stem := strings.TrimSuffix(source, extension) + strings.Replace(extension, ".", "_", 1)
	return strings.TrimSuffix(stem+"-"+transforms, "-") + "." + string(variant.Format)
}

// download saves a job's ready variants, and returns their files by key. It writes nothing outside dir.
// An empty dir means that no download was asked for.
func (s *session) download(ctx context.Context, job client.Job, dir string) (map[string]string, error) {
	if dir == "" {
		return nil, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil { //nolint:gosec // Variants are for publishing.
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	saved := map[string]string{}
	for _, variant := range job.Variants {
		if variant.State != client.Ready {
			continue
		}
		name := fileName(job.Source.Path, variant)
		if err := root.MkdirAll(path.Dir(name), 0o755); err != nil {
			return nil, withWholePath(err, filepath.Join(dir, path.Dir(name)))
		}
		if err := s.save(ctx, variant, root, name); err != nil {
			return nil, withWholePath(err, filepath.Join(dir, name))
		}
		saved[variant.Key] = filepath.Join(dir, name)
	}
	return saved, nil
}

// withWholePath makes the error of a file name the path that the user knows, in place of one that is relative to a folder.
func withWholePath(err error, whole string) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return &fs.PathError{Op: failure.Op, Path: whole, Err: failure.Err}
	}
	return err
}

// save downloads under a hidden name and then renames, so that it leaves no half of a file behind.
func (s *session) save(ctx context.Context, variant client.Variant, root *os.Root, name string) error {
	partial := path.Join(path.Dir(name), "."+variant.Key)
	file, err := root.Create(partial)
	if err != nil {
		return err
	}
	defer root.Remove(partial) //nolint:errcheck // Gone already if it was renamed.
	if err := s.api.Download(ctx, variant, file); err != nil {
		_ = file.Close()
		return err
	}
	if err := file.Close(); err != nil {
		return err
	}
	return root.Rename(partial, name)
}
