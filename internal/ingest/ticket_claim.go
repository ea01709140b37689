package ingest

import (
	"context"
	"log/slog"

	"github.com/google/uuid"
)

// A ticketClaim is one try's exclusive hold on a ticket, from the arrival of its last byte until its job is committed.
type ticketClaim struct {
	tickets      *Tickets
	key          ticketKey
	id           uuid.UUID
	tried        bool // whether the database may have recorded it, which it may even after an error
	spent        bool
	stopRenewing func()
}

func newTicketClaim(tickets *Tickets, key ticketKey) *ticketClaim {
	return &ticketClaim{tickets: tickets, key: key, id: uuid.New(), stopRenewing: func() {}}
}

// take returns a fault that says why, if the ticket cannot be claimed.
func (c *ticketClaim) take(ctx context.Context) error {
	store := c.tickets.store
	lease := c.tickets.service.settings.Lease
	c.tried = true
	claimed, err := store.claim(ctx, c.key, c.id, lease)
	if err != nil {
		return err
	}
	if !claimed {
		return c.whyLost(ctx)
	}
	renew := func(ctx context.Context) error { return store.renew(ctx, c.key, c.id, lease) }
	c.stopRenewing = keepRenewing(context.WithoutCancel(ctx), lease, renew)
	return nil
}

func (c *ticketClaim) whyLost(ctx context.Context) error {
	ticket, err := c.tickets.find(ctx, c.key)
	if err != nil {
		return err
	}
	if err := ticket.CheckUsable(); err != nil {
		return err
	}
	return errTicketInUse
}

// spend uses the ticket up, even if the client has hung up. It can then find its job through the ticket.
func (c *ticketClaim) spend(ctx context.Context, jobID string) error {
	ctx = context.WithoutCancel(ctx)
	spent, err := c.tickets.store.spend(ctx, c.key, c.id, jobID)
	if err != nil {
		return err
	}
	if !spent {
		return c.whyLost(ctx)
	}
	c.spent = true
	return nil
}

// end frees the ticket for the next try, unless it is spent.
func (c *ticketClaim) end(ctx context.Context) {
	c.stopRenewing()
	if !c.tried || c.spent {
		return
	}
	if err := c.tickets.store.release(context.WithoutCancel(ctx), c.key, c.id); err != nil {
		slog.WarnContext(ctx, "an upload ticket stays claimed until its lease ends", "error", err)
	}
}
