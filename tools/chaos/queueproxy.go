package main

import (
	"bytes"
	"io"
	"net"
	"sync/atomic"
)

// A queueProxy stands between one API and the NATS nodes.
type queueProxy struct {
	listeners []net.Listener
	// trap springs once, in place of the delivery of a ticket. Its job is committed by then.
	trap atomic.Pointer[func()]
}

func (p *queueProxy) listen(nodes []string) (addresses []string, err error) {
	for _, node := range nodes {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		p.listeners = append(p.listeners, listener)
		addresses = append(addresses, listener.Addr().String())
		go p.accept(listener, node)
	}
	return addresses, nil
}

// accept returns once the listener is closed.
func (p *queueProxy) accept(listener net.Listener, node string) {
	for {
		api, err := listener.Accept()
		if err != nil {
			return
		}
		go p.relay(api, node)
	}
}

func (p *queueProxy) relay(api net.Conn, node string) {
	defer api.Close()
	server, err := net.Dial("tcp", node)
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(api, server)
		_ = api.Close()
	}()
	buffer := make([]byte, 64<<10)
	for {
		n, err := api.Read(buffer)
		if err != nil {
			return
		}
		if bytes.Contains(buffer[:n], []byte("PUB offprint.tasks.")) {
			if spring := p.trap.Swap(nil); spring != nil {
				(*spring)()
				return
			}
		}
		_, _ = server.Write(buffer[:n]) // a closed server ends the copy above, and so this loop
	}
}

func (p *queueProxy) close() {
	for _, listener := range p.listeners {
		_ = listener.Close()
	}
}
