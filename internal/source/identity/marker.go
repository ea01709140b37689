package identity

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/offprint-dev/offprint/storage"
)

// marker is the content of the object that says whose derivative prefix this is.
type marker struct {
	Deployment string `json:"deployment"`
}

func (g *Guard) markerKey() string { return g.stores.derivativePrefix + "deployment.json" }

// readMarker returns the id in the marker. It is empty if the marker is missing or damaged.
func (g *Guard) readMarker(ctx context.Context) (string, error) {
	body, _, err := g.derivatives.Open(ctx, g.markerKey())
	if errors.Is(err, storage.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	defer body.Close()
	content, err := io.ReadAll(io.LimitReader(body, 4096))
	if err != nil {
		return "", err
	}
	var found marker
	_ = json.Unmarshal(content, &found) // a damaged marker names nobody, as a missing one does
	return found.Deployment, nil
}

func (g *Guard) putMarker(ctx context.Context, id string) error {
	content, err := json.Marshal(marker{Deployment: id})
	if err != nil {
		return err
	}
	headers := storage.Headers{ContentType: "application/json", CacheControl: "no-store"}
	_, err = g.derivatives.Put(ctx, g.markerKey(), bytes.NewReader(content), int64(len(content)), headers)
	return err
}
