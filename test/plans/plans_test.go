// Package plans_test checks that no SQL statement reads more of a table as the table grows.
//
// A workload drives a real API, on the real pool and its session settings, while PostgreSQL's auto_explain
// logs what each statement read. The statements are found in the source, so none can be left out of the workload.
package plans_test

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

var tableRows = flag.Int("rows", 9000, "how many rows each large table gets")

const (
	// maxRows is what one step of a plan may read: a few pages of a paged statement.
	maxRows = 2500
	// maxIdleBlocks is how many blocks a scan may read beyond those that its rows account for.
	maxIdleBlocks = 25
)

func TestMain(m *testing.M) { testenv.Main(m) }

func TestNoStatementReadsMoreOfALargerTable(t *testing.T) {
	d := newDeployment(t)
	d.exec(`ANALYZE`)
	d.runWorkload()
	d.fill(*tableRows)

	d.checkWorkload("with the plans that were cached while the tables were empty")
	d.backend.Database.Reset()
	d.checkWorkload("with new plans from the statistics of empty tables")
	d.exec(`ANALYZE`)
	d.checkWorkload("with fresh statistics")
}

// checkWorkload reports each statement's worst scan.
func (d *deployment) checkWorkload(situation string) {
	worst := map[string]scan{}
	for _, execution := range d.runWorkload() {
		for _, found := range execution.Plan.scans(0) {
			if found.cost() > worst[execution.Query].cost() && !countsTheBacklog(execution.Query, found) {
				worst[execution.Query] = found
			}
		}
	}
	for query, found := range worst {
		assert.LessOrEqual(d.t, found.cost(), 1.0, "%s, %s in:\n%s", situation, found, query)
		if found.rows > 100 {
			d.t.Logf("%s, %s in: %.90s", situation, found, oneLine(query))
		}
	}
	d.t.Logf("%s, %d statements read a large table", situation, len(worst))
}
