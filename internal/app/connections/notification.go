package connections

import (
	"bytes"
	"context"
	"crypto/md5" //nolint:gosec // S3 wants this checksum of a request's body.
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// firstSubscriptionWait gives a store that answers the time to subscribe before the first upload can arrive.
const firstSubscriptionWait = 2 * time.Second

// startSubscribing keeps trying in the background, until it succeeds or Close is called.
func (b *Buckets) startSubscribing() {
	ctx, cancel := context.WithCancel(context.Background())
	b.stopSubscribing = cancel
	tried := make(chan struct{}, 1)
	b.subscribing.Go(func() {
		for pause := time.Second; ; pause = min(2*pause, 5*time.Minute) {
			subscribed := b.trySubscribing(ctx)
			select {
			case tried <- struct{}{}:
			default:
			}
			if subscribed || !repeat.Pause(ctx, pause) {
				return
			}
		}
	})
	select {
	case <-tried:
	case <-time.After(firstSubscriptionWait):
	}
}

func (b *Buckets) trySubscribing(ctx context.Context) (subscribed bool) {
	err := telemetry.CatchPanic(ctx, "subscription", func() error { return b.subscribe(ctx) })
	if err != nil && ctx.Err() == nil {
		telemetry.SubscriptionFailures.WithLabelValues(b.settings.SourceBucket).Inc()
		slog.WarnContext(ctx, "cannot subscribe to the source bucket's events; trying again",
			"bucket", b.settings.SourceBucket, "setting", config.Variable("s3-notification-arn"), "error", err)
	}
	return err == nil
}

// subscribe adds the target to the source bucket's notifications. It edits the
// document as text, because minio-go's model of it drops what it does not know, such as EventBridgeConfiguration.
func (b *Buckets) subscribe(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	text, err := b.requestNotifications(ctx, http.MethodGet, nil)
	if err != nil {
		return fmt.Errorf("read the notification settings: %w", err)
	}
	document, err := parseNotifications(text)
	if err != nil {
		return fmt.Errorf("parse the notification settings: %w", err)
	}
	target := b.settings.S3.NotificationARN
	if existing := document.rulesFor(target); len(existing) > 0 {
		return b.addExpirations(ctx, document, existing)
	}
	_, err = b.requestNotifications(ctx, http.MethodPut, document.withRule(target, createdEvents, removedEvents, expiredEvents))
	if isRefused(err) {
		// MinIO does not know the lifecycle events. It reports an expiry as a removal.
		_, err = b.requestNotifications(ctx, http.MethodPut, document.withRule(target, createdEvents, removedEvents))
	}
	if err != nil {
		return fmt.Errorf("write the notification settings: %w", err)
	}
	return nil
}

// addExpirations extends a rule that has removals but not expirations. If the store refuses, the rule serves as it is.
func (b *Buckets) addExpirations(ctx context.Context, document notifications, existing []notificationRule) error {
	extended, changed := document.withExpirations(existing)
	if !changed {
		return nil
	}
	_, err := b.requestNotifications(ctx, http.MethodPut, extended)
	if isRefused(err) {
		slog.DebugContext(ctx, "the store does not take a subscription to lifecycle expirations", "error", err)
		return nil
	}
	if err != nil {
		return fmt.Errorf("add lifecycle expirations to the notification settings: %w", err)
	}
	return nil
}

func isRefused(err error) bool {
	reply, _ := errors.AsType[minio.ErrorResponse](err)
	return reply.StatusCode == http.StatusBadRequest || reply.StatusCode == http.StatusForbidden ||
		reply.StatusCode == http.StatusNotImplemented
}

// requestNotifications reads or writes the raw document. A presigned URL leaves addressing and credentials to minio-go.
func (b *Buckets) requestNotifications(ctx context.Context, method string, body []byte) ([]byte, error) {
	signed, err := b.client.Presign(ctx, method, b.settings.SourceBucket, "", 15*time.Minute, url.Values{"notification": {""}})
	if err != nil {
		return nil, fmt.Errorf("sign the request: %w", err)
	}
	request, err := http.NewRequestWithContext(ctx, method, signed.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if body != nil {
		sum := md5.Sum(body) //nolint:gosec // See the import.
		request.Header.Set("Content-MD5", base64.StdEncoding.EncodeToString(sum[:]))
	}
	// Unlike an http.Client, the transport follows no redirect, and keeps the signed URL out of its errors.
	reply, err := b.transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, 4<<20))
	if err != nil {
		return nil, err
	}
	if reply.StatusCode != http.StatusOK && reply.StatusCode != http.StatusNoContent {
		refusal := minio.ErrorResponse{StatusCode: reply.StatusCode, Message: reply.Status}
		_ = xml.Unmarshal(text, &refusal) // Without an error document, the status is all that there is to say.
		return nil, refusal
	}
	return text, nil
}
