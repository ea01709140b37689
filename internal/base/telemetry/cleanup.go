package telemetry

// OrphanWalks counts the walks of the derivative bucket.
var OrphanWalks = counter("orphan_walks_total", "Walks for orphans that ended: done, or refused for finding too many.", "result")
