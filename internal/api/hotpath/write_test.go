package hotpath

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryLengthArrivesWholeOnOneConnection(t *testing.T) {
	content := make([]byte, 4<<20)
	for i := range content {
		content[i] = byte(i * i >> 7)
	}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.IsType(t, &conn{}, r.Context().Value(connKey{}))
		length, _ := strconv.Atoi(r.URL.RawQuery)
		w.Header().Set("Content-Length", r.URL.RawQuery)
		Write(w, r, content[:length])
	}))
	server.Listener = Listener(server.Listener, nil)
	server.Config.ConnContext = ConnContext
	server.Start()
	defer server.Close()

	for _, length := range []int{0, 1, 4000, 4096, 4097, 6000, 8100, 8192, 30000, len(content), 5000} {
		for _, method := range []string{http.MethodHead, http.MethodGet} {
			request, err := http.NewRequestWithContext(t.Context(), method, server.URL+"?"+strconv.Itoa(length), nil)
			require.NoError(t, err)
			response, err := server.Client().Do(request)
			require.NoError(t, err)
			body, err := io.ReadAll(response.Body)
			require.NoError(t, err)
			require.NoError(t, response.Body.Close())
			assert.EqualValues(t, length, response.ContentLength)
			assert.True(t, method == http.MethodHead || string(body) == string(content[:length]), "%d bytes", length)
		}
	}
}
