package ingest

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/streams"
)

// ConsumeEvents takes the notifications that MinIO's NATS target publishes to NAME.events, until ctx ends.
func (s *Service) ConsumeEvents(ctx context.Context) {
	repeat.Every(ctx, time.Second, "read events from NATS", s.consumeUntilError)
}

func (s *Service) consumeUntilError(ctx context.Context) error {
	consumer, err := s.eventConsumer(ctx)
	if err != nil {
		return fmt.Errorf("set up the consumer: %w", err)
	}
	for {
		if err := s.consumeBatch(ctx, consumer); err != nil {
			return err
		}
	}
}

// eventConsumer creates the stream and its consumer, unless they exist.
func (s *Service) eventConsumer(ctx context.Context) (jetstream.Consumer, error) {
	js, err := jetstream.New(s.NATS)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	name := s.settings.NATS.Name
	const maxBytesIfRequired = 256 << 20
	stream, err := streams.Ensure(ctx, js, jetstream.StreamConfig{
		Name:      strings.ToUpper(name) + "_EVENTS",
		Subjects:  []string{name + ".events"},
		Retention: jetstream.WorkQueuePolicy,
		Replicas:  s.settings.NATS.Replicas,
		MaxMsgs:   1e6,
		Discard:   jetstream.DiscardNew, // a refused event stays in MinIO's own queue
	}, maxBytesIfRequired)
	if err != nil {
		return nil, err
	}
	return streams.EnsureConsumer(ctx, stream, jetstream.ConsumerConfig{
		Durable:   "api",
		AckPolicy: jetstream.AckExplicitPolicy,
		AckWait:   30 * time.Second,
	})
}

func (s *Service) consumeBatch(ctx context.Context, consumer jetstream.Consumer) error {
	limits := streams.LimitsOf(consumer)
	pullCtx, cancel := context.WithTimeout(ctx, limits.Wait)
	defer cancel()
	batch, err := consumer.Fetch(limits.Batch, jetstream.FetchContext(pullCtx))
	if err != nil {
		return fmt.Errorf("fetch events: %w", err)
	}
	for message := range batch.Messages() {
		s.actOnMessage(ctx, message)
	}

	// A consumer that is gone is as silent as an idle one, so only asking tells them apart.
	infoCtx, cancelInfo := context.WithTimeout(ctx, 3*time.Second)
	defer cancelInfo()
	if _, err := consumer.Info(infoCtx); err != nil {
		return fmt.Errorf("check the consumer: %w", err)
	}
	return nil
}

// actOnMessage ignores a failure to answer NATS, which only delivers the message again.
func (s *Service) actOnMessage(ctx context.Context, message jetstream.Msg) {
	_, _, err := s.Notify(ctx, message.Data())
	if err != nil {
		slog.WarnContext(ctx, "cannot act on an event from NATS", "error", err)
	}
	if mayPass(err) {
		_ = message.NakWithDelay(eventRetryPause)
		return
	}
	_ = message.Ack()
}
