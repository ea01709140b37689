// Package onewrite sends an answer's header and body in one system call.
//
// net/http fills a buffer of 4 kB, writes it, and then writes the rest. For a small picture
// from memory, the second write and its packet cost a tenth of the whole request.
package onewrite

import (
	"context"
	"net"
	"net/http"
)

// bufferSize is that of net/http. Were it to change, answers would take two writes again, and still be right.
const bufferSize = 4 << 10

// Listener returns connections that Write can use. Set the server's ConnContext to ConnContext too.
func Listener(inner net.Listener) net.Listener { return listener{Listener: inner} }

type listener struct{ net.Listener }

func (l listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if tcp, isTCP := accepted.(*net.TCPConn); isTCP {
		return &conn{TCPConn: tcp}, nil
	}
	return accepted, err
}

// A conn is written to by its request's goroutine alone, as HTTP/1 has it.
type conn struct {
	*net.TCPConn
	holdNext bool
	held     []byte
}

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

type connKey struct{}

// ConnContext is for the field of that name in http.Server.
func ConnContext(ctx context.Context, accepted net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, accepted)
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
