package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/base/plain"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

type uploader struct {
	*session
	query  string
	prefix string
	outDir string

	stored atomic.Int64

	mu     sync.Mutex // guards the output, and the fields below
	line   *statusLine
	done   int
	failed int
}

type file struct {
	local string // where it is on this machine
	path  string // the path that it gets on the server
}

func (s *session) upload() *cobra.Command {
	u := &uploader{session: s}
	cmd := &cobra.Command{
		Use:   "upload FILE|DIR...",
		Short: "Store originals, and wait for their variants",
		Args:  cobra.MinimumNArgs(1),
		Long: "Store originals, and wait for their variants.\n\n" +
			"A file is stored under its name. A folder keeps its name and its tree; " +
			"its hidden files, and those that are no image, are skipped.",
		Example: `  offprint upload photo.jpg --query 'w=400;800&format=avif;webp' --out variants
  offprint upload holiday/ --prefix photos/`,
		RunE: s.run(func(cmd *cobra.Command, args []string) error { return u.uploadAll(cmd.Context(), args) }),
	}
	cmd.Flags().StringVarP(&u.query, "query", "q", "", "transforms, beside those of the matching presets")
	cmd.Flags().StringVar(&u.prefix, "prefix", "", "folder on the server")
	cmd.Flags().StringVarP(&u.outDir, "out", "o", "", "download the variants into this folder")
	_ = cmd.MarkFlagDirname("out")
	return cmd
}

func (u *uploader) uploadAll(ctx context.Context, args []string) error {
	files, err := u.gather(args)
	if err != nil {
		return err
	}
	u.line = newStatusLine()
	stopProgress := u.showProgress(ctx, len(files))
	group, uploading := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for _, f := range files {
		group.Go(func() error { return u.uploadOne(uploading, f) })
	}
	err = group.Wait()
	stopProgress()
	if ctx.Err() != nil {
		const goesOn = "%d of %d files are stored, and their jobs go on; `offprint status` shows them"
		return command.Interruption(fmt.Sprintf(goesOn, u.stored.Load(), len(files)))
	}
	if err != nil {
		return err
	}
	if u.failed > 0 {
		return fmt.Errorf("%d of %d files failed", u.failed, len(files))
	}
	return nil
}

// showProgress redraws the status line until stop is called.
func (u *uploader) showProgress(ctx context.Context, total int) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var drawing sync.WaitGroup
	drawing.Go(func() {
		for repeat.Pause(ctx, 200*time.Millisecond) {
			u.mu.Lock()
			u.line.show("%d of %d files done", u.done, total)
			u.mu.Unlock()
		}
	})
	return func() {
		cancel()
		drawing.Wait()
		u.line.clear()
	}
}

// gather lists the files that the arguments name. It refuses two that would get the same path on the server.
func (u *uploader) gather(args []string) ([]file, error) {
	var files []file
	localByTarget := map[string]string{}
	add := func(local, name string) error {
		target := path.Join(strings.Trim(u.prefix, "/"), name)
		if other := localByTarget[target]; other != "" {
			return usage("%s and %s would both be stored as %s; upload them apart, each with its own --prefix", other, local, target)
		}
		localByTarget[target] = local
		files = append(files, file{local: local, path: target})
		return nil
	}
	for _, arg := range args {
		info, err := os.Stat(arg)
		if err != nil {
			return nil, err
		}
		if info.IsDir() {
			err = u.walk(arg, add)
		} else {
			err = add(arg, filepath.Base(arg))
		}
		if err != nil {
			return nil, err
		}
	}
	if len(files) == 0 {
		return nil, usage("there is no image in %s", strings.Join(args, " or "))
	}
	return files, nil
}

// walk calls add for each image below dir. It leaves out hidden files, broken links, and the folder of the downloads.
func (u *uploader) walk(dir string, add func(local, name string) error) error {
	outInfo, _ := os.Stat(u.outDir) // nil if there is no such folder
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		local := filepath.Join(dir, name)
		if err != nil {
			return withWholePath(err, local)
		}
		if name == "." {
			return nil
		}
		info, err := os.Stat(local)
		hidden := strings.HasPrefix(entry.Name(), ".")
		isOutDir := outInfo != nil && os.SameFile(info, outInfo)
		skipped := err != nil || hidden || isOutDir
		switch {
		case skipped && entry.IsDir():
			return fs.SkipDir
		case !skipped && info.IsDir() && !entry.IsDir():
			fmt.Fprintf(u.errOut, "skipping %q, which is a link to a folder\n", local)
			return nil
		case skipped || !info.Mode().IsRegular():
			return nil
		case !isImage(local):
			fmt.Fprintf(u.errOut, "skipping %q, which is no image\n", local)
			return nil
		}
		if base := filepath.Base(dir); base != ".." {
			name = path.Join(base, name)
		}
		return add(local, name)
	})
}

// isImage lets a file that cannot be read through, so that its upload reports why.
func isImage(local string) bool {
	content, err := os.Open(local)
	if err != nil {
		return true
	}
	defer content.Close()
	_, _, err = sniff.Peek(content)
	return err == nil
}

// uploadOne returns an error only if the other files would meet it too.
func (u *uploader) uploadOne(ctx context.Context, f file) error {
	job, err := u.render(ctx, f)
	if err != nil {
		return u.reportFailure(f, err)
	}
	saved, err := u.download(ctx, job, u.outDir)
	if err != nil {
		return u.reportFailure(f, err)
	}
	return u.reportJob(job, saved)
}

// reportFailure prints and counts an error that concerns only this file. It returns any other, which ends all uploads.
func (u *uploader) reportFailure(f file, err error) error {
	if !concernsOneFile(err) {
		return err
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.failed++
	u.done++
	u.line.clear()
	fmt.Fprintf(u.errOut, "%q: %s\n", f.local, command.MaskControls(plain.Message(err)))
	return nil
}

// reportJob prints a job that has ended, and counts it if it did not succeed.
func (u *uploader) reportJob(job client.Job, saved map[string]string) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.done++
	u.line.clear()
	if job.State != client.Succeeded {
		u.failed++
	}
	if len(job.Variants) == 0 && u.outDir != "" {
		job.Warnings = append(job.Warnings, "there is nothing to download; give --query, or set a preset")
	}
	return show(u.session, job, describeJob(job, saved))
}

func concernsOneFile(err error) bool {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return problem.Code == "not_an_image" || problem.Code == "body_too_large" || problem.Code == "invalid_path"
	}
	_, isFileError := errors.AsType[*fs.PathError](err)
	return isFileError
}

func (u *uploader) render(ctx context.Context, f file) (client.Job, error) {
	content, err := os.Open(f.local)
	if err != nil {
		return client.Job{}, err
	}
	defer content.Close()
	job, err := u.api.Upload(ctx, f.path, content, u.query)
	if err != nil {
		return client.Job{}, err
	}
	u.stored.Add(1)
	if job.Ended() {
		return job, nil
	}
	return u.api.Wait(ctx, job.ID)
}
