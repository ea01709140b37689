// Command walkthrough tries a running fleet from the outside: it puts a picture into the bucket, and follows it to its derivatives.
// It reads the secrets from OFFPRINT_API_TOKEN and MINIO_ROOT_PASSWORD.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/offprint-dev/offprint/client"
)

const sourceBucket = "originals"

// A fleet is reached through its API, and through its store.
type fleet struct {
	url   string
	api   *client.Client
	store *minio.Client
}

func main() {
	api := flag.String("api", "http://127.0.0.1:8080", "`URL` of the API")
	s3 := flag.String("s3", "127.0.0.1:9000", "`address` of the S3 server")
	largest := flag.Bool("largest", false, "submit the largest sources and outputs instead, each of which must be rendered or refused")
	flag.Parse()
	log.SetFlags(0)
	if err := run(context.Background(), *api, *s3, *largest); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, apiURL, s3Address string, largest bool) error {
	api, err := client.New(apiURL, client.Options{Token: os.Getenv("OFFPRINT_API_TOKEN")})
	if err != nil {
		return fmt.Errorf("read -api: %w", err)
	}
	keys := credentials.NewStaticV4("offprint", os.Getenv("MINIO_ROOT_PASSWORD"), "")
	store, err := minio.New(s3Address, &minio.Options{Creds: keys, Region: "us-east-1"})
	if err != nil {
		return fmt.Errorf("read -s3: %w", err)
	}
	f := fleet{url: apiURL, api: api, store: store}
	if err := await(ctx, "the API to be ready", f.checkReady); err != nil {
		return err
	}
	if largest {
		return f.renderLargest(ctx)
	}
	return f.followUpload(ctx)
}

func (f fleet) checkReady(ctx context.Context) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, f.url+"/readyz", nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	return nil
}

// await repeats a check until it passes, for up to three minutes.
func await(ctx context.Context, what string, check func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	for {
		err := check(ctx)
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("wait for %s: %w", what, err)
		case <-time.After(500 * time.Millisecond):
		}
	}
}
