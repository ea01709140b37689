package doctor

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/source/identity"
)

// undefinedTable is the SQLSTATE of a database that has yet to be migrated.
const undefinedTable = "42P01"

// ExamineIdentity checks that the object store belongs to the database. It gives neither an identity.
func ExamineIdentity(ctx context.Context, s config.Shared) Finding {
	const check = "Deployment"
	const remedy = "correct the setting that it names, or mend the checks above"
	if s.DatabaseURL == "" {
		return passed(check, "checked when serve starts its own database")
	}
	pool, err := connections.OpenDatabase(ctx, s)
	if err != nil {
		return failed(check, err, remedy)
	}
	defer pool.Close()
	buckets, err := connections.OpenBuckets(s)
	if err != nil {
		return failed(check, err, remedy)
	}
	defer buckets.Close()

	err = identity.NewGuard(pool, buckets.Resolver(), buckets.Derivatives, s).Inspect(ctx)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == undefinedTable {
		return passed(check, "gets its identity at the next start")
	}
	return finding(check, "the object store belongs to this database", err, remedy)
}
