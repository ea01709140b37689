package ingest

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/streams"
)

// ConsumeEvents takes the notifications that MinIO's NATS target publishes to NAME.events, until ctx ends.
func (s *Service) ConsumeEvents(ctx context.Context) {
	repeat.Every(ctx, time.Second, "read events from NATS", func(ctx context.Context) error {
		consumer, err := s.eventConsumer(ctx)
		for err == nil {
			err = s.consumeSome(ctx, consumer)
		}
		return err
	})
}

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

func (s *Service) consumeSome(ctx context.Context, consumer jetstream.Consumer) error {
	limits := streams.LimitsOf(consumer)
	pullCtx, cancel := context.WithTimeout(ctx, limits.Wait)
	defer cancel()
	batch, err := consumer.Fetch(limits.Batch, jetstream.FetchContext(pullCtx))
	if err != nil {
		return err
	}
	for message := range batch.Messages() {
		_, _, err := s.Notify(ctx, message.Data())
		if err != nil {
			slog.WarnContext(ctx, "cannot act on an event from NATS", "error", err)
		}
		if err != nil && !isFinal(err) {
			_ = message.NakWithDelay(2 * time.Second)
		} else {
			_ = message.Ack() // a lost ack only repeats the event
		}
	}
	// A consumer that is gone is as silent as an idle one.
	infoCtx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	_, err = consumer.Info(infoCtx)
	return err
}
