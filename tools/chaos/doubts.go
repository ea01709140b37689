package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"strings"
	"syscall"

	"github.com/minio/minio-go/v7"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/base/repeat"
)

// The faults in this file make a living original look as if it were gone.

// newBystander returns an original whose variants are ready, and which no user replaces or purges.
func (c *chaos) newBystander(ctx context.Context) (*original, error) {
	o := c.load.newOriginal()
	job, err := o.upload(ctx, "w=30;60")
	if err != nil {
		return nil, err
	}
	_, err = c.awaitEnd(ctx, job.ID)
	return o, err
}

func (c *chaos) awaitEnd(ctx context.Context, id string) (job client.Job, err error) {
	err = c.await(ctx, "job "+id+" has ended", func() bool {
		job, _ = c.client.Job(ctx, id, 0)
		return job.Ended()
	})
	return job, err
}

// submitThenAil submits a job whose worker meets the ailment. The caller ends the ailment.
func (c *chaos) submitThenAil(ctx context.Context, o *original, ail ailment) (job client.Job, err error) {
	err = c.whileWorkersWait(func() error {
		job, err = o.submit(ctx, "w=90")
		c.store.ailment.Store(&ail)
		return err
	})
	return job, err
}

// stray404 is a gateway that has lost its route to the originals. Both a worker and an API meet it.
func (c *chaos) stray404(ctx context.Context) error {
	o, err := c.newBystander(ctx)
	if err != nil {
		return err
	}
	defer c.store.ailment.Store(nil)
	if _, err := c.submitThenAil(ctx, o, unroutedOriginals); err != nil {
		return err
	}
	err = o.view(ctx)
	repeat.Pause(ctx, c.outage)
	return err
}

// unreadableObject requires that the object's job fails with its cause while the others go on, and can be retried later.
func (c *chaos) unreadableObject(ctx context.Context) error {
	o, err := c.newBystander(ctx)
	if err != nil {
		return err
	}
	defer c.store.ailment.Store(nil)
	job, err := c.submitThenAil(ctx, o, needsCustomerKey(o.path))
	if err != nil {
		return err
	}
	job, err = c.awaitEnd(ctx, job.ID)
	if err != nil {
		return err
	}
	if cause := job.Variants[0].Error; cause == nil || cause.Code != "source_unreadable" {
		return fmt.Errorf("job %s is %s with the error %v, and not source_unreadable", job.ID, job.State, cause)
	}
	other, err := c.newBystander(ctx)
	if err != nil {
		return err
	}
	if err := other.view(ctx); err != nil {
		return err
	}

	c.store.ailment.Store(nil)
	if _, err := c.client.Retry(ctx, job.ID); err != nil {
		return fmt.Errorf("retry the job once its object can be read: %w", err)
	}
	return nil
}

// wrongBucket adds a worker whose source bucket is an empty one. For a while, it is the only worker that is awake.
func (c *chaos) wrongBucket(ctx context.Context) error {
	o, err := c.newBystander(ctx)
	if err != nil {
		return err
	}
	s3, err := c.S3()
	if err != nil {
		return err
	}
	bucket := fmt.Sprint("elsewhere-", c.load.accepted())
	if err := s3.MakeBucket(ctx, bucket, minio.MakeBucketOptions{}); err != nil {
		return fmt.Errorf("make the wrong bucket: %w", err)
	}
	stray := c.Worker(c.binaries, "worker-"+bucket, fmt.Sprint("OFFPRINT_LEASE=", c.lease), "OFFPRINT_SOURCE_BUCKET="+bucket)
	defer stray.Stop(syscall.SIGTERM)
	if err := stray.Run(ctx); err != nil {
		return err
	}
	err = c.await(ctx, "the worker names its wrong setting", func() bool {
		log, _ := os.ReadFile(stray.Log)
		return strings.Contains(string(log), "OFFPRINT_SOURCE_BUCKET")
	})
	if err != nil {
		return err
	}

	err = c.whileWorkersWait(func() error {
		if _, err := o.submit(ctx, "w=90"); err != nil {
			return err
		}
		return c.awaitAccepted(ctx, c.load.accepted()+10)
	})
	if err != nil {
		return err
	}
	repeat.Pause(ctx, c.outage)
	return stray.WaitReady(ctx) // It must still answer /healthz, or a supervisor would restart it for ever.
}

func unroutedOriginals(w http.ResponseWriter, r *http.Request) bool {
	if !strings.HasPrefix(r.URL.Path, "/originals") {
		return false
	}
	w.WriteHeader(http.StatusNotFound)
	return true
}

// needsCustomerKey answers as S3 does for an object that is encrypted with SSE-C, which MinIO stores only over TLS.
func needsCustomerKey(path string) ailment {
	return func(w http.ResponseWriter, r *http.Request) bool {
		if r.URL.Path != "/originals/"+path {
			return false
		}
		refuse(w, http.StatusBadRequest, "InvalidRequest")
		return true
	}
}
