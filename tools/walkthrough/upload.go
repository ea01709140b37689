package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/offprint-dev/offprint/client"
)

const (
	photoPath   = "walkthrough/photo.jpg"
	presetQuery = "w=200;400&format=jpg;webp;avif;heic"
	presetSize  = 8
)

// followUpload writes to the bucket alone, so that only the bucket's event can start the job.
func (f fleet) followUpload(ctx context.Context) error {
	preset := client.Preset{Name: "walkthrough", Match: "walkthrough/**", Query: presetQuery}
	if _, err := f.api.SetPreset(ctx, preset); err != nil {
		return fmt.Errorf("store a preset: %w", err)
	}
	if err := await(ctx, "the API to subscribe to the bucket", f.checkSubscribed); err != nil {
		return err
	}
	if err := f.putPhoto(ctx); err != nil {
		return fmt.Errorf("put a photo into the bucket: %w", err)
	}
	fmt.Printf("Put %s into the bucket\n", photoPath)

	job, err := f.awaitJob(ctx)
	if err != nil {
		return err
	}
	if job.State != client.Succeeded || len(job.Variants) != presetSize {
		return fmt.Errorf("the job ended as %s with %d variants: %+v", job.State, len(job.Variants), job)
	}
	fmt.Printf("Its %s started job %s, which has succeeded\n", job.Origin, job.ID)
	for _, variant := range job.Variants {
		if err := f.checkDerivative(ctx, variant); err != nil {
			return fmt.Errorf("check the %s of %d pixels: %w", variant.Format, variant.Width, err)
		}
	}
	fmt.Printf("The bucket and the API both have its %d derivatives, with the recorded checksums\n", len(job.Variants))
	return nil
}

func (f fleet) checkSubscribed(ctx context.Context) error {
	rules, err := f.store.GetBucketNotification(ctx, sourceBucket)
	if err != nil {
		return err
	}
	if len(rules.QueueConfigs) == 0 {
		return errors.New("the bucket has no notification rule")
	}
	return nil
}

func (f fleet) putPhoto(ctx context.Context) error {
	photo := image.NewRGBA(image.Rect(0, 0, 800, 600))
	for i := range photo.Pix {
		photo.Pix[i] = uint8((i / 4 % 800 * (i%4 + 1) / 13) & 0xff)
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, photo, nil); err != nil {
		return err
	}
	_, err := f.store.PutObject(ctx, sourceBucket, photoPath, &file, int64(file.Len()), minio.PutObjectOptions{})
	return err
}

func (f fleet) awaitJob(ctx context.Context) (client.Job, error) {
	var id string
	err := await(ctx, "the bucket's event to start a job", func(ctx context.Context) error {
		list, err := f.api.Jobs(ctx, client.JobFilter{Source: photoPath})
		if err != nil {
			return err
		}
		if len(list.Jobs) == 0 {
			return errors.New("there is no job")
		}
		id = list.Jobs[0].ID
		return nil
	})
	if err != nil {
		return client.Job{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	job, err := f.api.Wait(ctx, id)
	if err != nil {
		return client.Job{}, fmt.Errorf("wait for the job: %w", err)
	}
	return job, nil
}

func (f fleet) checkDerivative(ctx context.Context, variant client.Variant) error {
	object, err := f.store.GetObject(ctx, variant.Object.Bucket, variant.Object.Key, minio.GetObjectOptions{})
	if err != nil {
		return fmt.Errorf("open it in the bucket: %w", err)
	}
	defer object.Close()
	stored, err := io.ReadAll(object)
	if err != nil {
		return fmt.Errorf("read it from the bucket: %w", err)
	}
	if sum := fmt.Sprintf("%x", sha256.Sum256(stored)); sum != variant.SHA256 {
		return fmt.Errorf("its checksum is %s, but the job says %s", sum, variant.SHA256)
	}
	var delivered bytes.Buffer
	if err := f.api.Download(ctx, variant, &delivered); err != nil {
		return fmt.Errorf("download it: %w", err)
	}
	if !bytes.Equal(delivered.Bytes(), stored) {
		return errors.New("the download differs from the object")
	}
	return nil
}
