package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/version"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/internal/source/sniff"
)

const mostRedirects = 5

// fetch asks the host for a source, and stores it unless the host says that the kept copy is current.
func (k *Keeper) fetch(ctx context.Context, target string, kept validators, signed bool) error {
	response, err := k.get(ctx, target, kept, signed)
	if err != nil {
		return hostFault(err)
	}
	defer response.Body.Close()

	status := response.StatusCode
	if status == http.StatusNotModified && kept != (validators{}) {
		return k.store.saveChecked(ctx, target, kept)
	}
	if status == http.StatusNotFound || status == http.StatusGone {
		return fault.New(fault.SourceNotFound, "the remote host answered %d for this source", status)
	}
	if status != http.StatusOK {
		return fault.New(fault.RemoteFailed, "the remote host answered %d", status)
	}
	if err := k.storeCopy(ctx, sourcepath.RemotePath(target), response); err != nil {
		return err
	}
	return k.store.saveChecked(ctx, target, validators{
		etag:         printable(response.Header.Get("ETag")),
		lastModified: printable(response.Header.Get("Last-Modified")),
	})
}

// get makes the request, which is conditional if there are validators. Each redirect is checked as the first URL was.
func (k *Keeper) get(ctx context.Context, target string, kept validators, signed bool) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "Offprint/"+version.String())
	if kept.etag != "" {
		request.Header.Set("If-None-Match", kept.etag)
	} else if kept.lastModified != "" {
		request.Header.Set("If-Modified-Since", kept.lastModified)
	}
	client := http.Client{
		Transport: k.transport,
		Timeout:   k.settings.Timeout,
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if len(via) > mostRedirects {
				return fmt.Errorf("it redirects more than %d times", mostRedirects)
			}
			return checkURL(next.URL, k.settings.Hosts, signed)
		},
	}
	return client.Do(request)
}

// printable drops a header that is long, or that PostgreSQL might not hold.
func printable(header string) string {
	const quotingOfAnETag = 4 // Quoting adds two quotes, and escapes the tag's own two.
	if len(header) > 256 || len(strconv.QuoteToASCII(header)) > len(header)+quotingOfAnETag {
		return ""
	}
	return header
}

// hostFault blames the remote host for an error. It leaves the URL out of the message, since its query may hold a secret.
func hostFault(err error) error {
	if found := fault.As(err); found != nil {
		return found
	}
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	return fault.New(fault.RemoteFailed, "the remote source could not be fetched: %v", err)
}

// storeCopy goes through a file, so that a slow or broken host is told from a broken store.
func (k *Keeper) storeCopy(ctx context.Context, path string, response *http.Response) error {
	limit := int64(k.settings.MaxBytes)
	tooLarge := fault.New(fault.SourceTooLarge, "the remote source is larger than the limit of %s", &k.settings.MaxBytes)
	if response.ContentLength > limit {
		return tooLarge
	}
	format, body, err := sniff.Peek(response.Body)
	if err != nil {
		return hostFault(err)
	}

	file, err := os.CreateTemp("", "offprint-remote-")
	if err != nil {
		return fmt.Errorf("create a file for a remote source: %w", err)
	}
	defer file.Close()
	// The open file stays usable without its name, and a crash then leaves nothing behind.
	if err := os.Remove(file.Name()); err != nil {
		return fmt.Errorf("unlink the file for a remote source: %w", err)
	}
	size, err := io.Copy(file, io.LimitReader(body, limit+1))
	if err != nil {
		return hostFault(err)
	}
	if size > limit {
		return tooLarge
	}

	if _, err := k.Originals.Put(ctx, path, io.NewSectionReader(file, 0, size), size, sniff.MediaType(format)); err != nil {
		return err
	}
	return k.refreshManifest(ctx, path)
}
