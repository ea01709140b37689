package ingest

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// ticketStore holds the upload tickets. Every time is the database's, so that replicas agree.
type ticketStore struct{ pool *pgxpool.Pool }

// A ticketKey is the hash of a ticket's secret.
type ticketKey [sha256.Size]byte

func keyOfSecret(secret string) ticketKey { return sha256.Sum256([]byte(secret)) }

const (
	insertTicket = `
		INSERT INTO upload_tickets (secret_hash, path, query, max_bytes, create_only, expires_at, forget_at)
		VALUES ($1, $2, $3, $4, $5, now() + $6::interval, now() + $6::interval + $7::interval)
		RETURNING expires_at`

	selectTicket = `
		SELECT path, query, max_bytes, create_only, expires_at, expires_at <= now(), coalesce(job_id::text, '')
		FROM upload_tickets WHERE secret_hash = $1 AND forget_at > now()`

	claimTicket = `
		UPDATE upload_tickets SET claimed_by = $2, claimed_until = now() + $3::interval
		WHERE secret_hash = $1 AND job_id IS NULL AND claimed_until <= now() AND expires_at + $4::interval > now()`

	renewTicketClaim = `UPDATE upload_tickets SET claimed_until = now() + $3::interval WHERE secret_hash = $1 AND claimed_by = $2`

	releaseTicket = `UPDATE upload_tickets SET claimed_by = NULL, claimed_until = '-infinity' WHERE secret_hash = $1 AND claimed_by = $2`

	spendTicket = `UPDATE upload_tickets SET job_id = $3, forget_at = now() + $4::interval WHERE secret_hash = $1 AND claimed_by = $2`

	deleteOldTickets = `
		DELETE FROM upload_tickets WHERE secret_hash = ANY (ARRAY (
			SELECT secret_hash FROM upload_tickets WHERE forget_at <= now() ORDER BY forget_at LIMIT $1 FOR UPDATE SKIP LOCKED
		))`
)

func (t ticketStore) insert(ctx context.Context, key ticketKey, terms TicketTerms, lifetime time.Duration) (expires time.Time, err error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	row := t.pool.QueryRow(ctx, insertTicket, key[:], terms.Path, terms.Query, terms.MaxBytes, terms.CreateOnly, lifetime, ticketMemory)
	if err := row.Scan(&expires); err != nil {
		return time.Time{}, fmt.Errorf("record the ticket: %w", err)
	}
	return expires, nil
}

func (t ticketStore) get(ctx context.Context, key ticketKey) (ticket Ticket, found bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, dependencyTimeout)
	defer cancel()
	ticket.key = key
	row := t.pool.QueryRow(ctx, selectTicket, key[:])
	err = row.Scan(&ticket.Path, &ticket.Query, &ticket.MaxBytes, &ticket.CreateOnly, &ticket.ExpiresAt, &ticket.expired, &ticket.JobID)
	if errors.Is(err, pgx.ErrNoRows) {
		return Ticket{}, false, nil
	}
	if err != nil {
		return Ticket{}, false, fmt.Errorf("read the ticket: %w", err)
	}
	return ticket, true, nil
}

// claim reports false if the ticket is used, is long expired, or is claimed by another try.
func (t ticketStore) claim(ctx context.Context, key ticketKey, try uuid.UUID, lease time.Duration) (bool, error) {
	tag, err := execute(ctx, t.pool, "claim the ticket", claimTicket, key[:], try, lease, ticketGrace)
	return tag.RowsAffected() == 1, err
}

func (t ticketStore) renew(ctx context.Context, key ticketKey, try uuid.UUID, lease time.Duration) error {
	_, err := execute(ctx, t.pool, "renew the claim on the ticket", renewTicketClaim, key[:], try, lease)
	return err
}

func (t ticketStore) release(ctx context.Context, key ticketKey, try uuid.UUID) error {
	_, err := execute(ctx, t.pool, "release the ticket", releaseTicket, key[:], try)
	return err
}

// spend reports false if the try has lost its claim to another.
func (t ticketStore) spend(ctx context.Context, key ticketKey, try uuid.UUID, jobID string) (bool, error) {
	tag, err := execute(ctx, t.pool, "mark the ticket as used", spendTicket, key[:], try, jobID, ticketMemory)
	return tag.RowsAffected() == 1, err
}

func (t ticketStore) deleteOld(ctx context.Context) error {
	const batch = 1000
	for {
		tag, err := execute(ctx, t.pool, "delete old tickets", deleteOldTickets, batch)
		if err != nil || tag.RowsAffected() < batch {
			return err
		}
	}
}
