package ingest

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
	"github.com/offprint-dev/offprint/jobs"
)

const (
	// ticketGrace is how long past its ticket's expiry an upload that began in time may take.
	ticketGrace = time.Hour
	// ticketMemory is how long a ticket is kept once it is used or expired, for its holder to follow the job or learn the cause.
	ticketMemory = 24 * time.Hour
	// mostTriesAtOnce bounds the memory and the disk that one ticket can take up on a replica.
	// It is more than one, because a try whose connection has died in silence lingers for a while.
	mostTriesAtOnce = 3
)

// TicketTerms are what the holder of an upload ticket may do.
type TicketTerms struct {
	Path       string
	Query      string
	MaxBytes   int64
	CreateOnly bool
}

// Ticket lets one upload in without the API token. It has nothing to do with the tickets of the queue.
type Ticket struct {
	TicketTerms
	ExpiresAt time.Time
	// JobID is empty until the ticket is used.
	JobID string

	key     ticketKey
	expired bool
}

// IssuedTicket is all that is ever told of a ticket's secret.
type IssuedTicket struct {
	Secret    string
	ExpiresAt time.Time
	Warnings  []string
}

// Tickets issues upload tickets, and takes their uploads. It is safe for concurrent use.
type Tickets struct {
	service *Service
	store   ticketStore

	mu    sync.Mutex
	tries map[ticketKey]int // those that are running in this process
}

// NewTickets makes no request.
func NewTickets(service *Service) *Tickets {
	return &Tickets{service: service, store: ticketStore{pool: service.Database}, tries: map[ticketKey]int{}}
}

// Issue refuses terms that no upload could meet, so that the application hears of its mistake, and not its visitor.
func (t *Tickets) Issue(ctx context.Context, terms TicketTerms, lifetime time.Duration) (IssuedTicket, error) {
	wanted, err := t.parse(terms)
	if err != nil {
		return IssuedTicket{}, err
	}
	if _, err := t.service.Originals.Stat(ctx, terms.Path); fault.Is(err, fault.InvalidPath) {
		return IssuedTicket{}, err
	}
	if err := t.service.resolve(ctx, &wanted); err != nil {
		return IssuedTicket{}, err
	}
	secret := rand.Text()
	expires, err := t.store.insert(ctx, keyOfSecret(secret), terms, lifetime)
	if err != nil {
		return IssuedTicket{}, err
	}
	return IssuedTicket{Secret: secret, ExpiresAt: expires, Warnings: wanted.Warnings}, nil
}

func (t *Tickets) parse(terms TicketTerms) (dialect.Request, error) {
	if err := sourcepath.CheckKey(terms.Path); err != nil {
		return dialect.Request{}, err
	}
	wanted, err := t.service.Parser.Query("", terms.Query)
	wanted.Path = terms.Path
	return wanted, err
}

// Find returns the ticket that has this secret, even if it is used or expired.
func (t *Tickets) Find(ctx context.Context, secret string) (Ticket, error) {
	return t.find(ctx, keyOfSecret(secret))
}

func (t *Tickets) find(ctx context.Context, key ticketKey) (Ticket, error) {
	ticket, found, err := t.store.get(ctx, key)
	if err != nil {
		return Ticket{}, err
	}
	if !found {
		return Ticket{}, fault.New(fault.InvalidTicket, "there is no such upload ticket, or it ended over a day ago; ask for a new one")
	}
	return ticket, nil
}

// CheckUsable returns a fault if the ticket was used or expired when it was read.
func (t Ticket) CheckUsable() error {
	if t.JobID != "" {
		return fault.New(fault.TicketUsed, "the upload ticket has been used; GET its URL for that job, or ask for a new one")
	}
	if t.expired {
		return fault.New(fault.TicketExpired, "the upload ticket expired at %s; ask for a new one", t.ExpiresAt.UTC().Format(time.RFC3339))
	}
	return nil
}

var errTicketInUse = fault.New(fault.TicketInUse, "another upload with this ticket is under way; if that one fails, try again")

// Upload is Service.Upload on a ticket's terms. Only a success uses the ticket up.
//
// A try claims the ticket when its last byte has arrived, and not before. So one that stalls, or whose replica dies
// while the file is on its way, does not hold up the next. A claim has a lease, in case the replica dies after that.
func (t *Tickets) Upload(ctx context.Context, ticket Ticket, file File) (jobs.Job, error) {
	wanted, err := t.parse(ticket.TicketTerms)
	if err != nil {
		return jobs.Job{}, err
	}
	if !t.beginTry(ticket.key) {
		return jobs.Job{}, errTicketInUse
	}
	defer t.endTry(ticket.key)

	claim := newTicketClaim(t, ticket.key)
	defer claim.end(ctx)
	file.CreateOnly = file.CreateOnly || ticket.CreateOnly
	file.beforeStoring = claim.take
	job, err := t.service.Upload(ctx, wanted, file)
	if err != nil {
		return jobs.Job{}, err
	}
	if err := claim.spend(ctx, job.ID); err != nil {
		return jobs.Job{}, err
	}
	return job, nil
}

func (t *Tickets) beginTry(key ticketKey) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.tries[key] == mostTriesAtOnce {
		return false
	}
	t.tries[key]++
	return true
}

func (t *Tickets) endTry(key ticketKey) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.tries[key]--
	if t.tries[key] == 0 {
		delete(t.tries, key)
	}
}

// DeleteOld deletes the tickets that ended long ago, until ctx ends.
func (t *Tickets) DeleteOld(ctx context.Context) {
	repeat.Every(ctx, t.service.settings.API.CleanupInterval, "delete old upload tickets", t.store.deleteOld)
}
