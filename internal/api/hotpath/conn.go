// Package hotpath spares the most common request, a small picture from memory, the work that net/http does for any request.
//
// Write sends a header and its body in one system call. Answers holds, for a moment, what the handler has just answered
// to a plain GET, and a connection repeats that to the next such request before net/http has seen it.
package hotpath

import (
	"context"
	"net"
	"sync"
	"time"
)

// Listener returns connections that can do both. Set the server's ConnContext to ConnContext, and its IdleTimeout to IdleTimeout.
func Listener(inner net.Listener, answers *Answers) net.Listener {
	return listener{Listener: inner, answers: answers}
}

const (
	// IdleTimeout is how long a connection waits for its next request, and for a repeated answer to be taken.
	IdleTimeout = 2 * time.Minute
	// closeTimeout is how long a shutdown waits for an answer that is being repeated.
	closeTimeout = time.Second
)

type listener struct {
	net.Listener
	answers *Answers
}

func (l listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if tcp, isTCP := accepted.(*net.TCPConn); isTCP {
		return &conn{TCPConn: tcp, answers: l.answers}, nil
	}
	return accepted, err
}

// A conn is read by one goroutine at a time, and written to by one, as HTTP/1 has it.
type conn struct {
	*net.TCPConn
	answers *Answers

	// passedOn is set once net/http has had a request. It then reads again only when its answer has gone out.
	passedOn bool
	// lostTrack is set for good once a read was anything but one whole request without a body.
	// After that, what looks like a request may be a part of another.
	lostTrack bool
	// early is a request that arrived while net/http was watching for a hang-up, and has yet to be handed on.
	early       []byte
	earlyBuffer [bufferSize]byte

	repeating sync.Mutex
	header    []byte

	holdNext bool
	held     []byte
}

// Read answers the requests that it can, and returns the first bytes that are for net/http.
func (c *conn) Read(buffer []byte) (int, error) {
	if len(c.early) == 0 && len(buffer) == 1 && !c.lostTrack {
		if err := c.readEarly(); err != nil {
			return 0, err
		}
	}
	if len(c.early) > 0 {
		count := copy(buffer, c.early)
		c.early = c.early[count:]
		return count, nil
	}
	return c.readAndRepeat(buffer)
}

// readEarly serves the read of one byte with which net/http watches for a hang-up while a handler runs.
// A quick client's next request would be split by it, so all of that request is read.
func (c *conn) readEarly() error {
	count, err := c.TCPConn.Read(c.earlyBuffer[:])
	if err != nil {
		return err
	}
	c.early = c.earlyBuffer[:count]
	_, isWhole := scanRequest(c.early)
	c.lostTrack = !isWhole
	return nil
}

func (c *conn) readAndRepeat(buffer []byte) (int, error) {
	var extended time.Time
	for {
		count, err := c.TCPConn.Read(buffer)
		if count == 0 || c.lostTrack {
			return count, err
		}
		request, isWhole := scanRequest(buffer[:count])
		if !isWhole {
			c.lostTrack = true
			return count, err
		}
		arrived := time.Now()
		answer := c.answers.find(request, arrived)
		if answer == nil || !c.passedOn {
			c.passedOn = true
			return count, err
		}
		// To net/http this connection is idle, and its deadline would end it while it is in use.
		if arrived.Sub(extended) > time.Second {
			extended = arrived
			_ = c.SetDeadline(arrived.Add(IdleTimeout))
		}
		if err := c.repeat(answer); err != nil {
			return 0, err
		}
		c.answers.repeated(time.Since(arrived))
	}
}

func (c *conn) repeat(answer *answer) error {
	c.repeating.Lock()
	defer c.repeating.Unlock()
	c.header = answer.appendHeader(c.header[:0])
	both := net.Buffers{c.header, answer.body}
	_, err := both.WriteTo(c.TCPConn)
	return err
}

// Close lets an answer that is being repeated go out first. A shutdown closes idle connections at once.
func (c *conn) Close() error {
	if !c.repeating.TryLock() {
		_ = c.SetWriteDeadline(time.Now().Add(closeTimeout))
		c.repeating.Lock()
	}
	defer c.repeating.Unlock()
	return c.TCPConn.Close()
}

type connKey struct{}

// ConnContext is for the field of that name in http.Server.
func ConnContext(ctx context.Context, accepted net.Conn) context.Context {
	return context.WithValue(ctx, connKey{}, accepted)
}
