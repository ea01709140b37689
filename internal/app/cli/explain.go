package cli

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"syscall"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/plain"
)

// explain gives an error its exit code, and a remedy where one is known.
func (s *session) explain(err error) error {
	if problem, ok := errors.AsType[*client.Problem](err); ok {
		return command.Exit(exitCodeOf(problem.Status), s.explainProblem(problem, err))
	}
	if unreachable, ok := errors.AsType[*url.Error](err); ok {
		return command.Exit(command.ExitUnavailable, s.explainConnection(unreachable))
	}
	switch {
	case fault.As(err) != nil:
		return command.Exit(command.ExitUsage, err)
	case errors.Is(err, os.ErrNotExist):
		return command.Exit(command.ExitNotFound, err)
	case isNotJSON(err):
		return fmt.Errorf("the answer from %s is not Offprint's; check --server or OFFPRINT_SERVER", s.serverName())
	}
	return err
}

func exitCodeOf(status int) int {
	switch {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return command.ExitDenied
	case status == http.StatusNotFound:
		return command.ExitNotFound
	case status == http.StatusBadRequest:
		return command.ExitUsage
	case status == http.StatusTooManyRequests || status >= http.StatusBadGateway:
		return command.ExitUnavailable
	}
	return command.ExitFailed
}

func (s *session) explainProblem(problem *client.Problem, err error) error {
	switch {
	case problem.Status == http.StatusUnauthorized && s.token == "":
		return errors.New("the server wants its API token; pass --token, or set OFFPRINT_API_TOKEN")
	case problem.Status == http.StatusUnauthorized:
		return errors.New("the server refuses this API token; check --token or OFFPRINT_API_TOKEN")
	case problem.Status == http.StatusNotFound && strings.HasSuffix(strings.TrimRight(s.server, "/"), "/v1"):
		return fmt.Errorf("%w; give the server's URL without /v1", err)
	case problem.Code == "http_error":
		return fmt.Errorf("%s, and not in Offprint's words; check that %s is the right URL, and any proxy in front of it",
			problem.Detail, s.serverName())
	}
	return err
}

func (s *session) explainConnection(failure *url.Error) error {
	cause := plain.Message(failure.Err)
	// The transport has no types for these errors.
	if strings.Contains(cause, "invalid header field value") {
		return errors.New("the API token holds a line break or another control character; check --token or OFFPRINT_API_TOKEN")
	}
	if strings.Contains(cause, "malformed HTTP") {
		cause = "what answers there does not speak HTTP"
	}
	if errors.Is(failure.Err, io.EOF) || strings.Contains(cause, "server closed idle connection") {
		cause = "it closed the connection without an answer"
	}
	if host := hostOf(failure.URL); host != "" && host != hostOf(s.server) {
		return fmt.Errorf("cannot reach %s, to which the server pointed (%s); check its OFFPRINT_PUBLIC_URL, OFFPRINT_CDN_URL "+
			"and OFFPRINT_BUCKET_URL", host, cause)
	}
	if errors.Is(failure.Err, syscall.ECONNREFUSED) {
		return fmt.Errorf("cannot reach %s: nothing listens there; start it with `offprint serve`, or pass --server", s.serverName())
	}
	return fmt.Errorf("cannot reach %s: %s; check --server or OFFPRINT_SERVER", s.serverName(), cause)
}

// isNotJSON knows the errors with which the client's decoder refuses an answer.
func isNotJSON(err error) bool {
	_, wrongSyntax := errors.AsType[*json.SyntaxError](err)
	_, wrongShape := errors.AsType[*json.UnmarshalTypeError](err)
	return wrongSyntax || wrongShape || errors.Is(err, io.EOF)
}

func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return parsed.Host
}

// serverName is the server's URL without any password.
func (s *session) serverName() string {
	parsed, err := url.Parse(s.server)
	if err != nil {
		return "the server"
	}
	return parsed.Redacted()
}
