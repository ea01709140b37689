// Package webhook announces ended jobs, signed as Standard Webhooks lays out.
package webhook

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	timeout = 10 * time.Second
	atOnce  = 16
	// The pause doubles from one second to one hour, so these attempts span about three days.
	attempts = 84
)

// Sender delivers each completion at least once.
type Sender struct {
	url     string
	signer  *standardwebhooks.Webhook
	store   *jobs.Store
	present func(context.Context, jobs.Job) client.Job
	client  http.Client
}

// New returns an error if the secret cannot be read.
func New(settings config.API, store *jobs.Store, present func(context.Context, jobs.Job) client.Job) (*Sender, error) {
	signer, err := standardwebhooks.NewWebhook(settings.WebhookSecret)
	if err != nil {
		return nil, config.Errorf("webhook-secret", "must be whsec_ and then base64; make one with: echo whsec_$(openssl rand -base64 32)")
	}
	noRedirect := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Sender{
		url:     settings.WebhookURL,
		signer:  signer,
		store:   store,
		present: present,
		client:  http.Client{Timeout: timeout, CheckRedirect: noRedirect},
	}, nil
}

// Run sends until ctx ends.
func (s *Sender) Run(ctx context.Context) {
	repeat.Every(ctx, 250*time.Millisecond, "send webhooks", s.sendDue)
}

// sendDue sends the webhooks that are due, a batch at a time.
func (s *Sender) sendDue(ctx context.Context) error {
	for {
		due, err := s.store.ClaimCompletions(ctx, atOnce, 2*timeout)
		if err != nil {
			return fmt.Errorf("claim the due webhooks: %w", err)
		}
		var sending sync.WaitGroup
		for _, completion := range due {
			sending.Go(func() {
				// If the outcome was not recorded, the claim lapses, and the webhook is sent again.
				_ = repeat.Guard(ctx, "record a webhook", func(ctx context.Context) error { return s.attempt(ctx, completion) })
			})
		}
		sending.Wait()
		if len(due) < atOnce {
			return nil
		}
	}
}

// attempt sends a webhook once, and returns an error if it could not record how that went.
func (s *Sender) attempt(ctx context.Context, completion jobs.Completion) error {
	result := "delivered"
	var retryIn time.Duration // Zero means that no attempt follows.
	err := repeat.Guard(ctx, "send a webhook", func(ctx context.Context) error { return s.send(ctx, completion) })
	if err != nil {
		if completion.Attempt < attempts {
			result = "retried"
			retryIn = pauseAfter(completion.Attempt)
		} else {
			result = "abandoned"
		}
		slog.WarnContext(ctx, "webhook "+result, "job_id", completion.JobID, "attempt", completion.Attempt, "error", err)
	}
	telemetry.Webhooks.WithLabelValues(result).Inc()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 3*time.Second)
	defer cancel()
	return s.store.ResolveCompletion(ctx, completion, retryIn)
}

func pauseAfter(attempt int) time.Duration {
	doublings := min(attempt-1, 12) // Twelve pass an hour, and many more would overflow.
	return min(time.Second<<doublings, time.Hour)
}

func (s *Sender) send(ctx context.Context, completion jobs.Completion) error {
	job, err := s.store.Get(ctx, completion.JobID)
	if err != nil {
		return fmt.Errorf("read the job: %w", err)
	}
	if job.FinishedAt == nil {
		return nil // The job was retried, and is announced when it ends again.
	}
	body, err := json.Marshal(client.WebhookEvent{
		Type:      "job." + string(job.State),
		Timestamp: job.FinishedAt.UTC(),
		Data:      s.present(ctx, job),
	})
	if err != nil {
		return fmt.Errorf("encode the job: %w", err)
	}
	// Every attempt to announce one ending has the same id, by which a receiver knows a repeat.
	id := fmt.Sprintf("msg_%s_%d", job.ID, job.FinishedAt.UnixMicro())
	return s.post(ctx, id, body)
}

// post signs a body, and sends it to the receiver.
func (s *Sender) post(ctx context.Context, id string, body []byte) error {
	now := time.Now()
	signature, err := s.signer.Sign(id, now, body)
	if err != nil {
		return fmt.Errorf("sign the webhook: %w", err)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standardwebhooks.HeaderWebhookID, id)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	response, err := s.client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return withURL.Err // the URL may hold a secret
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return errors.New("the receiver answered " + response.Status)
	}
	return nil
}
