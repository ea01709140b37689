package client_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
)

type seen struct{ body, key, authorization string }

// scripted answers with the statuses in turn; 0 drops the connection.
func scripted(t *testing.T, statuses ...int) (*client.Client, string, chan seen) {
	requests := make(chan seen, len(statuses))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		status := statuses[len(requests)]
		requests <- seen{string(body), r.Header.Get("Idempotency-Key"), r.Header.Get("Authorization")}
		if status == 0 {
			panic(http.ErrAbortHandler)
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, `{"id": "a", "code": "some_code", "detail": "some detail"}`)
	}))
	t.Cleanup(server.Close)
	c, err := client.New(server.URL, client.Options{Token: "secret", Attempts: 3})
	require.NoError(t, err)
	return c, server.URL, requests
}

func TestRetriesOfASubmissionShareAKey(t *testing.T) {
	c, _, requests := scripted(t, 0, 503, 202)
	job, err := c.Submit(t.Context(), client.Submission{URL: "/a.jpg"})
	require.NoError(t, err)
	assert.Equal(t, "a", job.ID)
	first := <-requests
	assert.NotEmpty(t, first.key)
	assert.Equal(t, []seen{first, first}, []seen{<-requests, <-requests})
}

func TestAnUploadIsRetriedOnlyIfItCanBeSentWhole(t *testing.T) {
	c, _, requests := scripted(t, 429, 202)
	_, err := c.Upload(t.Context(), "a.jpg", strings.NewReader("pixels"), "")
	require.NoError(t, err)
	assert.Equal(t, []string{"pixels", "pixels"}, []string{(<-requests).body, (<-requests).body})

	c, _, requests = scripted(t, 429, 202)
	_, err = c.Upload(t.Context(), "a.jpg", io.MultiReader(strings.NewReader("pixels")), "")
	require.Error(t, err)
	assert.Len(t, requests, 1)
}

func TestWhatIsNotRetried(t *testing.T) {
	c, _, requests := scripted(t, 400, 202)
	_, err := c.Submit(t.Context(), client.Submission{})
	problem, isProblem := errors.AsType[*client.Problem](err)
	require.True(t, isProblem)
	assert.Equal(t, client.Problem{Status: 400, Code: "some_code", Detail: "some detail"}, *problem)
	assert.Len(t, requests, 1)

	c, _, requests = scripted(t, 503, 202)
	_, err = c.StartBackfill(t.Context(), client.BackfillRequest{})
	require.Error(t, err)
	assert.Len(t, requests, 1)

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = c.Status(ended)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestADownloadIsCheckedAndCarriesNoToken(t *testing.T) {
	c, url, requests := scripted(t, 200)
	err := c.Download(t.Context(), client.Variant{State: client.Ready, URL: url, SHA256: "other"}, io.Discard)
	assert.ErrorContains(t, err, "does not match its hash")
	assert.Empty(t, (<-requests).authorization)
}
