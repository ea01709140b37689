package ingest

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/ingest/events"
)

func TestOnlyAmazonsURLForANamedTopicIsConfirmed(t *testing.T) {
	const topic = "arn:aws:sns:eu-west-1:1:uploads"
	for address, allowed := range map[string]bool{
		"https://sns.eu-west-1.amazonaws.com/?TopicArn=" + topic:               true,
		"https://sns.eu-west-1.amazonaws.com/?TopicArn=other":                  false,
		"http://sns.eu-west-1.amazonaws.com/?TopicArn=" + topic:                false,
		"https://sns.s3.amazonaws.com/?TopicArn=" + topic:                      false,
		"https://sns.eu-west-1.amazonaws.com.other.example/?TopicArn=" + topic: false,
		"https://sns.eu-west-1.amazonaws.com@other.example/?TopicArn=" + topic: false,
	} {
		event := events.Event{Topic: topic, SubscribeURL: address}
		assert.Equal(t, allowed, checkSubscription(event, []string{topic}) == nil, address)
		assert.ErrorContains(t, checkSubscription(event, nil), "OFFPRINT_SNS_TOPICS")
	}
}
