package backend

import (
	"context"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/notification"
)

// subscribe adds a target to a bucket's notifications, and keeps the others.
func subscribe(ctx context.Context, client *minio.Client, bucket, target string) error {
	arn, err := notification.NewArnFromString(target)
	if err != nil {
		return err
	}
	current, err := client.GetBucketNotification(ctx, bucket)
	if err != nil {
		return err
	}
	same := func(other string) bool { return strings.HasSuffix(other, ":"+arn.AccountID+":"+arn.Resource) } // MinIO fills in its region
	if slices.ContainsFunc(current.QueueConfigs, func(c notification.QueueConfig) bool { return same(c.Queue) }) ||
		slices.ContainsFunc(current.TopicConfigs, func(c notification.TopicConfig) bool { return same(c.Topic) }) {
		return nil
	}
	rule := notification.NewConfig(arn)
	rule.AddEvents(notification.ObjectCreatedAll, notification.ObjectRemovedAll)
	if arn.Service == "sns" {
		current.AddTopic(rule)
	} else {
		current.AddQueue(rule)
	}
	return client.SetBucketNotification(ctx, bucket, current)
}
