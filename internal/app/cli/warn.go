package cli

import (
	"fmt"
	"net/http"

	"github.com/offprint-dev/offprint/internal/app/command"
	"github.com/offprint-dev/offprint/internal/base/config"
)

// warn writes to standard error, so that what scripts read stays as it is.
func (s *session) warn(format string, args ...any) {
	fmt.Fprintln(s.errOut, "warning:", command.MaskControls(fmt.Sprintf(format, args...)))
}

// warnOfMisspeltVariables keeps to those that the client commands read. The others are the server's concern.
func (s *session) warnOfMisspeltVariables() {
	for _, unknown := range config.UnknownVariables() {
		switch unknown.Meant {
		case "OFFPRINT_SERVER", "OFFPRINT_API_TOKEN", "OFFPRINT_API_TOKEN_FILE":
			s.warn("%s", unknown)
		}
	}
}

// removalWarner prints the warning with which the server answers a DELETE that matched nothing.
type removalWarner struct{ session *session }

func (w removalWarner) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil || request.Method != http.MethodDelete {
		return response, err
	}
	for _, warning := range response.Header.Values("Offprint-Warning") {
		w.session.warn("%s", warning)
		w.session.removedNothing = true
	}
	return response, nil
}

// showRemoval prints the result of the latest DELETE. If it matched nothing, the text would be false, so only JSON is printed.
func (s *session) showRemoval(value map[string]string, text string) error {
	if s.removedNothing {
		text = ""
	}
	s.removedNothing = false
	return show(s, value, text)
}
