package identity

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/storage"
)

// MismatchError says that a process's stores are not those of its database.
type MismatchError struct {
	Flag   string // the setting that is most likely wrong
	Reason string
	// AdoptCode is the value of --adopt-stores that takes these stores over. It fits this one mismatch,
	// so a value that is left in the settings excuses no later mistake.
	AdoptCode string
}

func (e *MismatchError) Error() string {
	return fmt.Sprintf("%s (--%s): %s. If the change is on purpose, start once with %s=%s",
		config.Variable(e.Flag), e.Flag, e.Reason, config.Variable("adopt-stores"), e.AdoptCode)
}

// An action is what must be done before the stores match the database.
type action int

const (
	nothingToDo action = iota
	writeMarker
	newIdentity
)

// decide only reads.
func (g *Guard) decide(ctx context.Context, db querier) (action, error) {
	next, err := g.compare(ctx, db)
	if mismatch, ok := errors.AsType[*MismatchError](err); ok && mismatch.AdoptCode == g.adoptCode {
		return newIdentity, nil
	}
	return next, err
}

func (g *Guard) compare(ctx context.Context, db querier) (action, error) {
	recorded, err := readDeployment(ctx, db)
	if err != nil {
		return nothingToDo, err
	}
	if mismatch := g.compareNames(recorded); mismatch != nil {
		return nothingToDo, mismatch
	}
	if recorded.id != "" && !recorded.marked {
		return writeMarker, nil
	}
	marker, err := g.readMarker(ctx)
	if err != nil {
		return nothingToDo, fmt.Errorf("read the deployment's marker: %w", err)
	}
	if marker == "" && recorded.id == "" {
		return newIdentity, g.checkFirstUse(ctx, db)
	}
	if marker == "" {
		return writeMarker, g.checkLostMarker(ctx, db, recorded)
	}
	if marker == recorded.id {
		return nothingToDo, nil
	}
	// Another process may have set the identity between the two reads.
	if again, err := readDeployment(ctx, db); err != nil || again != recorded {
		return writeMarker, err
	}
	reason := fmt.Sprintf("%s belongs to another deployment (%.40q), not to the database of %s; give each deployment a prefix of its own",
		g.derivativeFolder(), marker, config.Variable("database-url"))
	return nothingToDo, g.newMismatch("derivative-prefix", reason, recorded.id+marker)
}

func (g *Guard) compareNames(recorded deployment) *MismatchError {
	ours, theirs := g.stores, recorded.stores
	differs := func(flag, value, recordedValue string) *MismatchError {
		return g.newMismatch(flag, fmt.Sprintf("it is %q, but this deployment uses %q", value, recordedValue), recorded.id)
	}
	switch {
	case recorded.id == "":
		return nil
	case theirs.usesS3 && !ours.usesS3:
		return g.newMismatch("s3-endpoint", "it is not set, but this deployment keeps its objects in S3", recorded.id)
	case !theirs.usesS3 && ours.usesS3:
		return g.newMismatch("s3-endpoint", "it is set, but this deployment keeps its objects in a data directory", recorded.id)
	case ours.sourceBucket != theirs.sourceBucket:
		return differs("source-bucket", ours.sourceBucket, theirs.sourceBucket)
	case ours.derivativeBucket != theirs.derivativeBucket:
		return differs("derivative-bucket", ours.derivativeBucket, theirs.derivativeBucket)
	case ours.derivativePrefix != theirs.derivativePrefix:
		return differs("derivative-prefix", ours.derivativePrefix, theirs.derivativePrefix)
	}
	return nil
}

// checkFirstUse guards the moment at which a database gets its identity. After an upgrade,
// the first process to start may be the very one with a wrong setting.
func (g *Guard) checkFirstUse(ctx context.Context, db querier) error {
	rendered, err := hasEverRendered(ctx, db)
	if err != nil {
		return err
	}
	if !rendered {
		return g.checkPrefixIsUnused(ctx)
	}
	objects, err := newestObjects(ctx, db)
	if err != nil {
		return err
	}
	found, err := g.holdsAnyDerivative(ctx, objects)
	if err != nil {
		return err
	}
	if len(objects) > 0 && !found {
		reason := fmt.Sprintf("%s holds none of the derivatives that the database knows, such as %q; check %s and %s too",
			g.derivativeFolder(), objects[0], config.Variable("derivative-prefix"), config.Variable(g.locationFlag()))
		return g.newMismatch("derivative-bucket", reason, "")
	}
	return g.checkOriginalsAreThere(ctx, db)
}

func (g *Guard) checkOriginalsAreThere(ctx context.Context, db querier) error {
	paths, err := newestPaths(ctx, db)
	if err != nil || len(paths) == 0 {
		return err
	}
	for _, path := range paths {
		_, err := g.originals.Stat(ctx, path)
		if err == nil || fault.Is(err, fault.SourceUnreadable) {
			return nil
		}
		if fault.As(err) == nil {
			return fmt.Errorf("look for a known original: %w", err)
		}
	}
	reason := fmt.Sprintf("%q holds none of the originals that the database knows, such as %q; check that it is mounted",
		g.stores.sourceBucket, paths[0])
	return g.newMismatch("source-bucket", reason, "")
}

// checkPrefixIsUnused keeps a new database from claiming the objects of a deployment that has no marker yet.
func (g *Guard) checkPrefixIsUnused(ctx context.Context) error {
	for object, err := range g.derivatives.List(ctx, g.stores.derivativePrefix, "") {
		if err != nil {
			return fmt.Errorf("list the derivative prefix: %w", err)
		}
		folder, _, inFolder := strings.Cut(strings.TrimPrefix(object.Key, g.stores.derivativePrefix), "/")
		if inFolder && len(folder) == 2 { // a derivative's folder is the first two digits of its key
			reason := fmt.Sprintf("the database is new, but %s holds another's derivatives; give each deployment a prefix of its own",
				g.derivativeFolder())
			return g.newMismatch("database-url", reason, "")
		}
	}
	return nil
}

// checkLostMarker lets the derivatives vouch for their bucket, since a lifecycle rule may expire the marker before them.
func (g *Guard) checkLostMarker(ctx context.Context, db querier, recorded deployment) error {
	objects, err := newestObjects(ctx, db)
	if err != nil {
		return err
	}
	found, err := g.holdsAnyDerivative(ctx, objects)
	if err != nil || found {
		return err
	}
	reason := fmt.Sprintf("%s there has neither this deployment's marker nor its derivatives; it is another store, or an empty mount",
		g.derivativeFolder())
	return g.newMismatch(g.locationFlag(), reason, recorded.id)
}

func (g *Guard) holdsAnyDerivative(ctx context.Context, objects []string) (bool, error) {
	for _, object := range objects {
		if !strings.HasPrefix(object, g.stores.derivativePrefix) {
			continue
		}
		_, err := g.derivatives.Stat(ctx, object)
		if err == nil {
			return true, nil
		}
		if !errors.Is(err, storage.ErrNotFound) {
			return false, fmt.Errorf("look for a known derivative: %w", err)
		}
	}
	return false, nil
}

// newMismatch takes the ids that are at odds. An adoption replaces them, which is what spends its code.
func (g *Guard) newMismatch(flag, reason, ids string) *MismatchError {
	sum := sha256.Sum256(fmt.Append(nil, ids, g.stores))
	return &MismatchError{Flag: flag, Reason: reason, AdoptCode: fmt.Sprintf("%x", sum[:4])}
}

// locationFlag names the setting that says where the buckets are.
func (g *Guard) locationFlag() string {
	if g.stores.usesS3 {
		return "s3-endpoint"
	}
	return "data-dir"
}

func (g *Guard) derivativeFolder() string {
	return g.stores.derivativeBucket + "/" + g.stores.derivativePrefix
}
