package renderpool

import (
	"context"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/argumentlist"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/plan"
	"github.com/offprint-dev/offprint/internal/render"
	"github.com/offprint-dev/offprint/internal/worker/sandbox"
)

// Options size a Pool, and confine its children.
type Options struct {
	Size     int
	Niceness int
	Timeout  time.Duration // of one call
	// A child is replaced after MaxTasks, or once it holds more than MaxMemory while idle.
	MaxTasks  int
	MaxMemory int64
	// Sandbox says which files a child may reach. With RequireSandbox, one that is only partly confined is not used.
	Sandbox        sandbox.Policy
	RequireSandbox bool
}

// Pool lends out children, and starts them as they are needed.
type Pool struct {
	options Options
	turns   chan struct{}

	mu   sync.Mutex
	idle []*process // the last is the warmest
}

// New returns an empty pool.
func New(options Options) *Pool {
	return &Pool{options: options, turns: make(chan struct{}, options.Size)}
}

// Close ends the idle children. Release every session first.
func (p *Pool) Close() {
	for {
		child := p.takeIdle()
		if child == nil {
			return
		}
		child.stop("shutdown")
	}
}

func (p *Pool) takeIdle() *process {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	child := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return child
}

// Session is the use of one child. Its methods mirror those of render.Source.
// After a crash or a time-out, Open starts another child.
type Session struct {
	pool  *Pool
	child *process
}

// Acquire waits for a turn.
func (p *Pool) Acquire(ctx context.Context) (*Session, error) {
	select {
	case p.turns <- struct{}{}:
		return &Session{pool: p, child: p.takeIdle()}, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// Release frees the source, and gives the child back.
func (s *Session) Release(ctx context.Context) {
	defer func() { <-s.pool.turns }()
	if !s.Alive() {
		return
	}
	reply, err := s.call(context.WithoutCancel(ctx), request{Operation: opClose, MaxMemory: s.pool.options.MaxMemory})
	s.child.tasks++
	wornOut := s.child.tasks >= s.pool.options.MaxTasks || reply.Resident > s.pool.options.MaxMemory
	if err != nil || wornOut {
		s.child.stop("recycled")
		return
	}
	s.pool.mu.Lock()
	defer s.pool.mu.Unlock()
	s.pool.idle = append(s.pool.idle, s.child)
}

// Alive reports whether the child, and so the open source, is still there.
func (s *Session) Alive() bool { return s.child != nil && !s.child.ended }

func (s *Session) call(ctx context.Context, next request) (response, error) {
	return s.child.call(ctx, s.pool.options.Timeout, next)
}

// Start makes sure that a child is running.
func (s *Session) Start(ctx context.Context) error {
	if s.Alive() {
		return nil
	}
	child, err := startConfined(ctx, s.pool.options)
	s.child = child
	return err
}

// Confinement says how far the child is confined. Call it after Start has succeeded.
func (s *Session) Confinement() sandbox.Report { return s.child.confinement }

// Open reads a header.
func (s *Session) Open(ctx context.Context, input render.Input) (render.Header, error) {
	reused := s.Alive()
	if err := s.Start(ctx); err != nil {
		return render.Header{}, err
	}
	reply, err := s.call(ctx, request{Operation: opOpen, Input: &input})
	if reused && fault.Is(err, fault.RenderCrashed) { // it may have died idle, which is not this file's doing
		return s.Open(ctx, input)
	}
	if err != nil {
		return render.Header{}, err
	}
	return *reply.Header, nil
}

// Decode reads the pixels that these variants need.
func (s *Session) Decode(ctx context.Context, configs []argumentlist.Config) error {
	_, err := s.call(ctx, request{Operation: opDecode, Configs: configs})
	return err
}

// Render makes one variant.
func (s *Session) Render(ctx context.Context, config argumentlist.Config) (render.Output, error) {
	reply, err := s.call(ctx, request{Operation: opRender, Configs: []argumentlist.Config{config}})
	if err != nil {
		return render.Output{}, err
	}
	return *reply.Output, nil
}

// FindFaces returns the faces of the open page.
func (s *Session) FindFaces(ctx context.Context) ([]plan.Rect, error) {
	reply, err := s.call(ctx, request{Operation: opFindFaces})
	return reply.Faces, err
}

// UseFaces hands over the faces that were found on the open page before.
func (s *Session) UseFaces(ctx context.Context, faces []plan.Rect) error {
	_, err := s.call(ctx, request{Operation: opUseFaces, Faces: faces})
	return err
}

// Summarize sums up the first frame.
func (s *Session) Summarize(ctx context.Context) (render.Summary, error) {
	reply, err := s.call(ctx, request{Operation: opSummarize})
	return reply.Summary, err
}
