package hotpath

import (
	"net"
	"net/http"
)

// bufferSize is that of net/http, which fills a buffer, writes it, and then writes the rest.
// Were it to change, answers would take two writes again, and still be right.
const bufferSize = 4 << 10

func (c *conn) Write(data []byte) (int, error) {
	hold := c.holdNext && len(data) <= bufferSize
	c.holdNext = false
	if hold {
		c.held = append(c.held, data...)
		return len(data), nil
	}
	if len(c.held) == 0 {
		return c.TCPConn.Write(data)
	}
	both := net.Buffers{c.held, data}
	written, err := both.WriteTo(c.TCPConn)
	writtenOfData := max(int(written)-len(c.held), 0)
	c.held = c.held[:0]
	return writtenOfData, err
}

// Write sends a whole body, whose length the header states. It returns no error, since a write fails only if the client has gone.
func Write(w http.ResponseWriter, r *http.Request, body []byte) {
	c, canHold := r.Context().Value(connKey{}).(*conn)
	if !canHold || len(body) <= bufferSize {
		_, _ = w.Write(body)
		return
	}
	c.holdNext = true
	_, _ = w.Write(body)
	c.holdNext = false
	if len(c.held) > 0 {
		_, _ = c.Write(nil) // The rest was short, and net/http has buffered it.
	}
}
