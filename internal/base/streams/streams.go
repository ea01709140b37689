// Package streams creates JetStream streams and consumers. Once one exists, its limits are the operator's.
package streams

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// maxBytesRequired is the server's answer to a stream without max_bytes in an account that requires it.
const maxBytesRequired jetstream.ErrorCode = 10113

// Ensure returns the stream, and creates it if it is missing. It gets a size limit, of at
// most maxBytes, only where the account requires one, because the server reserves that space.
func Ensure(ctx context.Context, js jetstream.JetStream, wanted jetstream.StreamConfig, maxBytes int64) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, wanted.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return create(ctx, js, wanted, maxBytes)
	}
	if err != nil {
		return nil, fmt.Errorf("look up the stream %s: %w", wanted.Name, err)
	}
	return update(ctx, js, stream, wanted)
}

// create may race with another process. The server accepts the same stream twice.
func create(ctx context.Context, js jetstream.JetStream, wanted jetstream.StreamConfig, maxBytes int64) (jetstream.Stream, error) {
	stream, err := js.CreateStream(ctx, wanted)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode == maxBytesRequired {
		wanted.MaxBytes, err = fitToAccount(ctx, js, maxBytes, max(wanted.Replicas, 1))
		if err != nil {
			return nil, err
		}
		stream, err = js.CreateStream(ctx, wanted)
	}
	if err != nil {
		return nil, fmt.Errorf("create the stream %s: %w", wanted.Name, err)
	}
	return stream, nil
}

// fitToAccount lowers a size to what the account allows one stream, and to a quarter of its storage, which leaves room for others.
func fitToAccount(ctx context.Context, js jetstream.JetStream, size int64, replicas int) (int64, error) {
	account, err := js.AccountInfo(ctx)
	if err != nil {
		return 0, fmt.Errorf("read the limits of the NATS account: %w", err)
	}
	limits := account.Limits
	if tier, ok := account.Tiers[fmt.Sprintf("R%d", replicas)]; ok {
		limits = tier.Limits
	}
	if limits.StoreMaxStreamBytes > 0 {
		size = min(size, limits.StoreMaxStreamBytes)
	}
	if limits.MaxStore > 0 {
		size = min(size, limits.MaxStore/4/int64(replicas))
	}
	return size, nil
}

// update adds missing subjects, and applies a number of replicas above one.
// One is the default of that setting, and must not undo an operator's choice of more.
func update(ctx context.Context, js jetstream.JetStream, stream jetstream.Stream, wanted jetstream.StreamConfig) (jetstream.Stream, error) {
	config := stream.CachedInfo().Config
	changed := false
	if wanted.Replicas > 1 && wanted.Replicas != config.Replicas {
		config.Replicas = wanted.Replicas
		changed = true
	}
	for _, subject := range wanted.Subjects {
		if !slices.Contains(config.Subjects, subject) {
			config.Subjects = append(config.Subjects, subject)
			changed = true
		}
	}
	if !changed {
		return stream, nil
	}
	updated, err := js.UpdateStream(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("give the stream %s its subjects and replicas: %w", wanted.Name, err)
	}
	return updated, nil
}

// EnsureConsumer returns the durable consumer as it is, and creates it if it is missing.
func EnsureConsumer(ctx context.Context, stream jetstream.Stream, wanted jetstream.ConsumerConfig) (jetstream.Consumer, error) {
	consumer, err := stream.Consumer(ctx, wanted.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		consumer, err = stream.CreateConsumer(ctx, wanted)
	}
	if err != nil {
		return nil, fmt.Errorf("open the consumer %s of the stream %s: %w", wanted.Durable, stream.CachedInfo().Config.Name, err)
	}
	return consumer, nil
}

// PullLimits is how long one pull may wait, and how many messages it may ask for.
type PullLimits struct {
	Wait  time.Duration
	Batch int
}

// LimitsOf returns the limits of a pull from this consumer. The server refuses a pull that exceeds the operator's.
// It reads what the consumer's Info method writes, so the two must not run at once.
func LimitsOf(consumer jetstream.Consumer) PullLimits {
	limits := PullLimits{Wait: 5 * time.Second, Batch: 16}
	config := consumer.CachedInfo().Config
	if config.MaxRequestExpires > 0 {
		limits.Wait = min(limits.Wait, config.MaxRequestExpires)
	}
	if config.MaxRequestBatch > 0 {
		limits.Batch = min(limits.Batch, config.MaxRequestBatch)
	}
	return limits
}
