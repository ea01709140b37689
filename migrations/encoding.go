package migrations

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
)

// ErrEncoding means that the database, or the connection to it, is not UTF-8.
var ErrEncoding = errors.New("the database does not use UTF-8")

const selectEncodings = `SELECT current_database(), current_setting('server_encoding'), current_setting('client_encoding')`

// CheckEncoding returns ErrEncoding, with the remedy, unless the database and the connection both use UTF-8.
//
// Setting client_encoding on every connection would be no cure. PostgreSQL would then refuse each name that
// the database's encoding cannot spell, and would read the names that are stored already as other names.
func CheckEncoding(ctx context.Context, pool *pgxpool.Pool) error {
	var name, server, client string
	if err := pool.QueryRow(ctx, selectEncodings).Scan(&name, &server, &client); err != nil {
		return fmt.Errorf("read the database's encoding: %w", err)
	}
	if server != "UTF8" {
		return fmt.Errorf("%w: %q is encoded in %s, so some names and every purge by prefix can fail; "+
			"use a database made with `createdb --encoding=UTF8 --template=template0`", ErrEncoding, name, server)
	}
	if client != "UTF8" {
		return fmt.Errorf("%w: connections to %q have client_encoding %s, so names outside ASCII are garbled or fail; "+
			"add client_encoding=UTF8 to the database URL", ErrEncoding, name, client)
	}
	return nil
}
