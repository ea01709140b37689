package ingest

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"slices"

	"github.com/offprint-dev/offprint/internal/ingest/events"
	"github.com/offprint-dev/offprint/internal/source/remote"
)

var snsHost = regexp.MustCompile(`^sns\.[a-z]{2}(-[a-z]+)+-\d+\.amazonaws\.com(\.cn)?$`)

// checkSubscription trusts nothing that the sender says: the URL must be Amazon's, and for a topic that a setting names.
func checkSubscription(event events.Event, topics []string) error {
	if !slices.Contains(topics, event.Topic) {
		return because("to confirm this SNS subscription, add %.200q to OFFPRINT_SNS_TOPICS, and request the confirmation again", event.Topic)
	}
	address, err := url.Parse(event.SubscribeURL)
	if err != nil || address.Scheme != "https" || !snsHost.MatchString(address.Host) || address.Query().Get("TopicArn") != event.Topic {
		return because("the SubscribeURL is not that of this topic at Amazon SNS")
	}
	return nil
}

// confirmSubscription returns a fault even when it succeeds: the reason why the event starts no job.
func (s *Service) confirmSubscription(ctx context.Context, event events.Event) error {
	if err := checkSubscription(event, s.settings.API.SNSTopics); err != nil {
		slog.WarnContext(ctx, "an SNS subscription is not confirmed", "reason", err)
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, event.SubscribeURL, nil)
	if err != nil {
		return err
	}
	transport := remote.NewTransport(s.settings.API.Remote.Networks)
	defer transport.CloseIdleConnections()
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New("SNS answered the confirmation with " + response.Status)
	}
	return because("the SNS subscription is confirmed")
}
