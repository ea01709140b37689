package plans_test

import (
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/client"
	"github.com/offprint-dev/offprint/internal/app/apiserver"
	"github.com/offprint-dev/offprint/internal/app/connections"
	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/repeat"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/internal/testkit/testimage"
)

//go:embed fill.sql
var fillTables string

var picture = testimage.PNG(testimage.Solid(8, 8, testimage.Red))

// A deployment is an API whose statements are explained. The test plays the worker.
type deployment struct {
	t        *testing.T
	ctx      context.Context
	settings config.Settings
	backend  *connections.Backend
	admin    *pgx.Conn // its statements are not explained
	site     *httptest.Server
	siteGone atomic.Bool

	largeTables []string
	logOffset   int
	round       int
	api         *client.Client
	apiURL      string
}

func newDeployment(t *testing.T) *deployment {
	d := &deployment{t: t, ctx: t.Context(), settings: testenv.Settings(t)}
	d.site = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if d.siteGone.Load() {
			http.NotFound(w, r)
			return
		}
		http.ServeContent(w, r, "a.png", time.Unix(1e9, 0), bytes.NewReader(picture))
	}))
	t.Cleanup(d.site.Close)
	d.configure()

	d.admin = testenv.Must(pgx.Connect(d.ctx, d.settings.DatabaseURL))(t)
	t.Cleanup(func() { assert.NoError(t, d.admin.Close(context.Background())) })
	for _, setting := range []string{
		"session_preload_libraries = auto_explain", "auto_explain.log_min_duration = 0", "auto_explain.log_format = json",
		"auto_explain.log_analyze = on", "auto_explain.log_buffers = on", "auto_explain.log_timing = off",
		"auto_explain.log_nested_statements = on", // foreign keys run statements of their own
	} {
		d.exec("ALTER DATABASE " + d.admin.Config().Database + " SET " + setting)
	}
	d.backend = testenv.Backend(t, d.settings)
	testenv.Go(t, d.backend.Jobs.Sweep)

	rows, _ := d.admin.Query(d.ctx, `SELECT tablename FROM pg_tables WHERE schemaname = 'public'`)
	d.largeTables = slices.DeleteFunc(testenv.Must(pgx.CollectRows(rows, pgx.RowTo[string]))(t), isSmall)
	for _, table := range d.largeTables {
		d.exec("ALTER TABLE " + table + " SET (autovacuum_enabled = false)") // the test decides when statistics are taken
	}
	return d
}

// configure makes background work come round at once.
func (d *deployment) configure() {
	d.settings.Lease = 4 * time.Second
	api := &d.settings.API
	api.CleanupInterval, api.OrphanInterval = 200*time.Millisecond, 200*time.Millisecond
	api.KeepOnDemand, api.KeepOutdated = time.Hour, time.Hour
	api.MaxBacklog = 10 * *tableRows
	api.WebhookURL, api.WebhookSecret = d.site.URL, "whsec_"+strings.Repeat("A", 32)
	api.Remote.Hosts = []string{d.site.Listener.Addr().String()}
	api.Remote.Networks = config.Networks{netip.MustParsePrefix("127.0.0.1/32")}
	api.Remote.MaxAge = time.Nanosecond
}

func (d *deployment) exec(statements string) {
	d.t.Helper()
	testenv.Must(d.admin.Exec(d.ctx, statements))(d.t)
}

func (d *deployment) fill(rows int) {
	d.exec(fmt.Sprintf("SET plans.rows = %d", rows))
	d.exec(fillTables)
	for _, table := range d.largeTables {
		var count int
		require.NoError(d.t, d.admin.QueryRow(d.ctx, "SELECT count(*) FROM "+table).Scan(&count))
		require.GreaterOrEqual(d.t, count, rows, "fill the table %s in fill.sql, or name it in isSmall", table)
	}
}

func (d *deployment) startAPI() (stop func()) {
	listener := testenv.Must(apiserver.Listen(d.ctx, d.settings))(d.t)
	d.apiURL = "http://" + listener.Addr().String()
	d.api = testenv.Must(client.New(d.apiURL, client.Options{}))(d.t)
	stop = testenv.Go(d.t, func(ctx context.Context) { assert.NoError(d.t, apiserver.Run(ctx, d.settings, d.backend, listener)) })
	testenv.Await(d.t, "the API is ready", func() bool { return d.get("/readyz") == http.StatusOK })
	return stop
}

func (d *deployment) get(target string) (status int) {
	request := testenv.Must(http.NewRequestWithContext(d.ctx, http.MethodGet, d.apiURL+target, nil))(d.t)
	response, err := http.DefaultClient.Do(request)
	require.NoError(d.t, err)
	defer response.Body.Close()
	return response.StatusCode
}

// runWorkload returns what was executed, once that includes every statement on a large table.
func (d *deployment) runWorkload() (executions []execution) {
	d.round++
	d.newExecutions()
	d.upgradeIdentity()
	stop := d.startAPI()
	defer stop()
	d.work()

	ctx, cancel := context.WithTimeout(d.ctx, 30*time.Second)
	defer cancel()
	missing := d.statementsOn(d.largeTables)
	for len(missing) > 0 && repeat.Pause(ctx, 20*time.Millisecond) {
		latest := d.newExecutions()
		executions = append(executions, latest...)
		missing = withoutExecuted(missing, latest)
	}
	require.Empty(d.t, missing, "make the workload in workload_test.go run these statements")
	return executions
}
