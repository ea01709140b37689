package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
)

// SourceFilter selects originals. Cursor is the NextCursor of the page before.
type SourceFilter struct {
	Prefix string
	Cursor string
	Limit  int
}

// Sources returns one page of the stored originals, whether or not anything has been rendered from them.
func (c *Client) Sources(ctx context.Context, filter SourceFilter) (SourceList, error) {
	query := url.Values{"prefix": {filter.Prefix}, "cursor": {filter.Cursor}}
	if filter.Limit != 0 {
		query.Set("limit", strconv.Itoa(filter.Limit))
	}
	return get[SourceList](ctx, c, "/v1/sources?"+query.Encode())
}

// DownloadOriginal writes an original's bytes. After an error, a part of them may have been written.
func (c *Client) DownloadOriginal(ctx context.Context, path string, to io.Writer) error {
	return c.download(ctx, "/v1/originals"+EscapePath(path), to)
}

// DownloadImage writes the one variant that a native query names, and renders it first if need be. It needs no signature.
func (c *Client) DownloadImage(ctx context.Context, path, query string, to io.Writer) error {
	return c.download(ctx, "/v1/images"+EscapePath(path)+"?"+typedQuery.Replace(strings.TrimPrefix(query, "?")), to)
}

func (c *Client) download(ctx context.Context, target string, to io.Writer) error {
	response, err := c.send(ctx, call{method: http.MethodGet, url: c.server + target})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(to, response.Body); err != nil {
		return fmt.Errorf("copy the download: %w", err)
	}
	return nil
}
