package jobs

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/offprint-dev/offprint/internal/base/streams"
)

// Ticket tells a worker that a task is waiting.
type Ticket struct {
	task    int64
	attempt int
	lane    Lane
	message jetstream.Msg
}

// Ack takes the ticket off the queue. Call it once Claim has answered: from
// then on the lease in PostgreSQL guards the task.
func (t Ticket) Ack() { _ = t.message.Ack() } // a lost ack only brings back a ticket that Claim refuses

// name differs for each time that a task is queued.
func (t Ticket) name() string { return fmt.Sprintf("%d-%d", t.task, t.attempt) }

const messageVersion = 1

type message struct {
	Version int   `json:"v"`
	Task    int64 `json:"task"`
	Attempt int   `json:"attempt"`
}

// Queue carries tickets in a JetStream work queue, with one subject and one shared consumer a lane.
type Queue struct {
	conn     *nats.Conn
	js       jetstream.JetStream
	name     string
	replicas int

	mu        sync.Mutex
	consumers map[Lane]*laneConsumer
}

// A laneConsumer is a lane's consumer, with what it allows a pull.
type laneConsumer struct {
	jetstream.Consumer
	limits streams.PullLimits
}

// NewQueue returns the queue of this name. It creates the stream when it first
// needs it, and again if it is lost, so NATS need not be up yet.
func NewQueue(conn *nats.Conn, name string, replicas int) (*Queue, error) {
	js, err := jetstream.New(conn)
	if err != nil {
		return nil, fmt.Errorf("open JetStream: %w", err)
	}
	return &Queue{
		conn:      conn,
		js:        js,
		name:      name,
		replicas:  cmp.Or(replicas, 1),
		consumers: map[Lane]*laneConsumer{},
	}, nil
}

func (q *Queue) subject(lane Lane) string { return q.name + ".tasks." + string(lane) }

func (q *Queue) stream() string { return strings.ToUpper(q.name) + "_TASKS" }

// Create makes the stream, and keeps the limits of one that exists.
// Without this call, tickets wait for the sweeper until a worker has made it.
func (q *Queue) Create(ctx context.Context) error {
	_, err := q.ensureStream(ctx)
	return err
}

func (q *Queue) ensureStream(ctx context.Context) (jetstream.Stream, error) {
	const maxBytesIfRequired = 64 << 20
	return streams.Ensure(ctx, q.js, jetstream.StreamConfig{
		Name:      q.stream(),
		Subjects:  []string{q.subject("*")},
		Retention: jetstream.WorkQueuePolicy,
		Replicas:  q.replicas,
		// The sweeper feeds a deeper backlog in from the database, so the stream stays small.
		MaxAge:     10 * time.Minute,
		Duplicates: 15 * time.Second,
	}, maxBytesIfRequired)
}

func (q *Queue) consumer(ctx context.Context, lane Lane) (*laneConsumer, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if consumer := q.consumers[lane]; consumer != nil {
		return consumer, nil
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	stream, err := q.ensureStream(ctx)
	if err != nil {
		return nil, err
	}
	consumer, err := streams.EnsureConsumer(ctx, stream, jetstream.ConsumerConfig{
		Durable:       string(lane),
		FilterSubject: q.subject(lane),
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       10 * time.Second,
	})
	if err != nil {
		return nil, err
	}
	q.consumers[lane] = &laneConsumer{Consumer: consumer, limits: streams.LimitsOf(consumer)}
	return q.consumers[lane], nil
}

// Next waits for one ticket. Call it only with a free slot, so that no ticket idles in a busy worker.
func (q *Queue) Next(ctx context.Context, lane Lane) (Ticket, error) {
	for {
		consumer, err := q.consumer(ctx, lane)
		if err != nil {
			return Ticket{}, err
		}
		msg, err := pull(ctx, consumer)
		if errors.Is(err, errLaneIdle) {
			continue
		}
		if err != nil {
			q.forgetConsumer(lane)
			return Ticket{}, err
		}
		if msg == nil {
			continue
		}
		if ticket, understood := decode(msg, lane); understood {
			return ticket, nil
		}
	}
}

// NextFew is Next, but takes up to most tickets if that many are waiting.
func (q *Queue) NextFew(ctx context.Context, lane Lane, most int) ([]Ticket, error) {
	if most > 1 {
		if tickets := q.takeWaiting(ctx, lane, most); len(tickets) > 0 {
			return tickets, nil
		}
	}
	ticket, err := q.Next(ctx, lane)
	if err != nil {
		return nil, err
	}
	return []Ticket{ticket}, nil
}

// takeWaiting leaves errors to Next, which meets them too.
func (q *Queue) takeWaiting(ctx context.Context, lane Lane, most int) []Ticket {
	consumer, err := q.consumer(ctx, lane)
	if err != nil {
		return nil
	}
	batch, err := consumer.FetchNoWait(min(most, consumer.limits.Batch))
	if err != nil {
		return nil
	}
	var tickets []Ticket
	for msg := range batch.Messages() {
		if ticket, understood := decode(msg, lane); understood {
			tickets = append(tickets, ticket)
		}
	}
	return tickets
}

// decode gives back a message that it does not understand. A newer worker may; if none does, the message ages out.
func decode(msg jetstream.Msg, lane Lane) (ticket Ticket, understood bool) {
	var body message
	if json.Unmarshal(msg.Data(), &body) != nil || body.Version != messageVersion {
		_ = msg.NakWithDelay(5 * time.Second)
		return Ticket{}, false
	}
	return Ticket{task: body.Task, attempt: body.Attempt, lane: lane, message: msg}, true
}

// forgetConsumer makes the next pull look the consumer up again, and create it if it was lost.
func (q *Queue) forgetConsumer(lane Lane) {
	q.mu.Lock()
	defer q.mu.Unlock()
	delete(q.consumers, lane)
}

var errLaneIdle = errors.New("no ticket is waiting")

// pull waits for one message. It returns errLaneIdle if none came and the consumer is still there.
func pull(ctx context.Context, consumer *laneConsumer) (jetstream.Msg, error) {
	pullCtx, cancel := context.WithTimeout(ctx, consumer.limits.Wait)
	defer cancel()
	msg, err := consumer.Next(jetstream.FetchContext(pullCtx))
	timedOut := errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded)
	if !timedOut || ctx.Err() != nil {
		return msg, err
	}
	// A consumer that is gone is as silent as an idle one.
	infoCtx, cancelInfo := context.WithTimeout(ctx, 3*time.Second)
	defer cancelInfo()
	if _, err := consumer.Info(infoCtx); err != nil {
		return nil, fmt.Errorf("check on a silent consumer: %w", err)
	}
	return nil, errLaneIdle
}

func (q *Queue) encode(t Ticket) *nats.Msg {
	msg := nats.NewMsg(q.subject(t.lane))
	msg.Data = fmt.Appendf(nil, `{"v":%d,"task":%d,"attempt":%d}`, messageVersion, t.task, t.attempt)
	msg.Header.Set(jetstream.MsgIDHeader, t.name())
	return msg
}

// announce does not wait for the stream's answer, since the sweeper makes up for a loss.
func (q *Queue) announce(t Ticket) {
	if q.conn.IsConnected() {
		_ = q.conn.PublishMsg(q.encode(t))
	}
}
