package ingest

import (
	"context"
	"errors"
	"fmt"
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
		return fmt.Errorf("to confirm this SNS subscription, add %.200q to OFFPRINT_SNS_TOPICS, and request the confirmation again",
			event.Topic)
	}
	if !isConfirmationURL(event.SubscribeURL, event.Topic) {
		return errors.New("the SubscribeURL is not that of this topic at Amazon SNS")
	}
	return nil
}

func isConfirmationURL(subscribeURL, topic string) bool {
	address, err := url.Parse(subscribeURL)
	if err != nil {
		return false
	}
	atAmazon := address.Scheme == "https" && snsHost.MatchString(address.Host)
	return atAmazon && address.Query().Get("TopicArn") == topic
}

// confirmSubscription answers SNS's question whether a topic's notifications are wanted. It starts no job.
func (s *Service) confirmSubscription(ctx context.Context, event events.Event) (outcome, error) {
	if refusal := checkSubscription(event, s.settings.API.SNSTopics); refusal != nil {
		slog.WarnContext(ctx, "an SNS subscription is not confirmed", "reason", refusal)
		return ignore("%v", refusal), nil
	}
	if err := s.visitSubscribeURL(ctx, event.SubscribeURL); err != nil {
		return outcome{}, err
	}
	return ignore("the SNS subscription is confirmed"), nil
}

func (s *Service) visitSubscribeURL(ctx context.Context, subscribeURL string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, subscribeURL, nil)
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
	return nil
}
