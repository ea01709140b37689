package plans_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"
)

// An execution is one entry of auto_explain.
type execution struct {
	Query string `json:"Query Text"`
	Plan  planNode
}

// A planNode gives its rows as the mean of its loops, and its blocks as a total that includes its children's.
type planNode struct {
	Type       string  `json:"Node Type"`
	Role       string  `json:"Parent Relationship"`
	Table      string  `json:"Relation Name"`
	Index      string  `json:"Index Name"`
	Rows       float64 `json:"Actual Rows"`
	Removed    float64 `json:"Rows Removed by Filter"`
	Loops      float64 `json:"Actual Loops"`
	HitBlocks  int     `json:"Shared Hit Blocks"`
	ReadBlocks int     `json:"Shared Read Blocks"`
	Plans      []planNode
}

// A scan is what one step of a plan read from a large table.
type scan struct {
	table, index        string
	rows, loops, blocks int
}

// scans returns the scans at and below a node. An InitPlan runs within whichever node first needs
// its result, so initBlocks, those of the InitPlans further up, are not held against a scan.
func (n planNode) scans(initBlocks int) (found []scan) {
	blocks := n.HitBlocks + n.ReadBlocks - initBlocks
	for _, child := range n.Plans {
		if child.Role == "InitPlan" {
			found = append(found, child.scans(initBlocks)...)
			initBlocks += child.HitBlocks + child.ReadBlocks
		}
	}
	for _, child := range n.Plans {
		if child.Role != "InitPlan" {
			found = append(found, child.scans(initBlocks)...)
		}
		blocks -= child.HitBlocks + child.ReadBlocks
	}
	if !strings.HasSuffix(n.Type, "Scan") || n.Table == "" || isSmall(n.Table) {
		return found
	}
	return append(found, scan{
		table:  n.Table,
		index:  n.Index,
		rows:   int((n.Rows + n.Removed) * n.Loops),
		loops:  int(n.Loops),
		blocks: max(blocks, 0),
	})
}

// cost is above 1 for a scan that read too much. Entries that an index passes over are not counted as rows, so blocks count too.
func (s scan) cost() float64 {
	const blocksPerRow = 5
	idleBlocks := s.blocks - blocksPerRow*(s.rows+s.loops)
	return max(float64(s.rows)/maxRows, float64(idleBlocks)/maxIdleBlocks)
}

func (s scan) String() string {
	return fmt.Sprintf("%d rows and %d blocks of %s (index %q)", s.rows, s.blocks, s.table, s.index)
}

// isSmall is true of the catalog, and of tables that do not grow with the number of images.
func isSmall(table string) bool {
	small := []string{
		"offprint_schema_versions", "presets", "backfills", "chores", "deployment", "orphan_walks", "purges", "uploads",
		"backfill_jobs", // It holds only unfinished jobs, of which a backfill keeps at most 500 queued.
	}
	return strings.HasPrefix(table, "pg_") || slices.Contains(small, table)
}

// countsTheBacklog is the one exception. A count reads what it counts, and --max-backlog bounds this one.
func countsTheBacklog(query string, s scan) bool {
	return s.table == "tasks" && s.index != "tasks_pkey" && strings.Contains(query, "SELECT count(*) FROM tasks")
}

// The server's log is beside its data folder.
const readServerLog = `SELECT pg_read_binary_file(current_setting('data_directory') || '/../log', $1, 1 << 28)`

// newExecutions returns what the server has logged since the last call.
func (d *deployment) newExecutions() (executions []execution) {
	var log []byte
	require.NoError(d.t, d.admin.QueryRow(d.ctx, readServerLog, d.logOffset).Scan(&log))
	rest := string(log)
	for {
		before, entry, found := strings.Cut(rest, " plan:\n")
		if !found {
			return executions
		}
		var next execution
		if json.NewDecoder(strings.NewReader(entry)).Decode(&next) != nil {
			return executions // the server is still writing this entry
		}
		executions = append(executions, next)
		d.logOffset += len(before) + len(" plan:\n")
		rest = entry
	}
}

func oneLine(query string) string { return strings.Join(strings.Fields(query), " ") }
