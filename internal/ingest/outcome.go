package ingest

import (
	"github.com/offprint-dev/offprint/internal/base/fault"
	"github.com/offprint-dev/offprint/jobs"
)

// An outcome is what came of an event that needs no further try: its jobs, or the reason why it has none.
type outcome struct {
	jobs []jobs.Job

	// The other fields are set only if there is no job.
	key        string // the reading of the event's key that the reason is about
	reason     string
	noObject   bool // The key names no object.
	unreadable bool // The object is there, but cannot be read.
}

// ignore returns the outcome of an event that calls for no job.
func ignore(format string, args ...any) outcome {
	// A reason may quote the sender, so it is shortened and cleaned as a fault's message is.
	return outcome{reason: fault.New(fault.InvalidValue, format, args...).Message}
}

// refusedBy returns the outcome of an event that has met a final error.
func refusedBy(err error) outcome {
	return outcome{
		reason:     err.Error(),
		noObject:   fault.Is(err, fault.SourceNotFound) || fault.Is(err, fault.InvalidPath),
		unreadable: fault.Is(err, fault.SourceUnreadable),
	}
}

func (o outcome) hasJobs() bool { return len(o.jobs) > 0 }

// combine makes one outcome of those of a key's two readings. Jobs go before any reason,
// and a reason about an object goes before one that says that there is no object.
func combine(first, second outcome) outcome {
	if first.hasJobs() || second.hasJobs() {
		return outcome{jobs: append(first.jobs, second.jobs...)}
	}
	if first.noObject && !second.noObject {
		return second
	}
	return first
}

// isFinal reports whether trying an original again would end in the same error.
func isFinal(err error) bool {
	cause := fault.As(err)
	return cause != nil && cause.Code != fault.BacklogFull && cause.Code != fault.Unavailable
}

// mayPass reports whether there is an error that a later try may not meet, such as an outage or a full backlog.
func mayPass(err error) bool { return err != nil && !isFinal(err) }
