package originals

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/storage"
)

// CheckAbsent returns the fault already_exists if there is an original at a path. Only PutNew settles a race.
func (r *Resolver) CheckAbsent(ctx context.Context, path string) error {
	_, err := r.Stat(ctx, path)
	if fault.Is(err, fault.SourceNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	return alreadyExists(path)
}

// PutNew is Put, but returns the fault already_exists instead of overwriting.
func (r *Resolver) PutNew(ctx context.Context, path string, body io.Reader, size int64, contentType string) (info storage.Info, err error) {
	err = r.withObject(ctx, path, func(o object) (err error) {
		creator, canRefuse := o.bucket.Bucket.(storage.Creator)
		if !canRefuse {
			return fmt.Errorf("the bucket %q cannot refuse to overwrite", o.bucket.name)
		}
		info, err = creator.PutNew(ctx, o.key, body, size, storage.Headers{ContentType: contentType})
		return err
	})
	if errors.Is(err, storage.ErrExists) {
		return storage.Info{}, alreadyExists(path)
	}
	return info, err
}

func alreadyExists(path string) error {
	return fault.New(fault.AlreadyExists, "there is an original at %.300q already, and this upload may not overwrite it", path)
}
