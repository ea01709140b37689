package migrations_test

import (
	"bytes"
	"crypto/rand"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/testenv"
	"github.com/offprint-dev/offprint/migrations"
)

// databaseIn returns the URL of a new database.
func databaseIn(t *testing.T, encoding string) string {
	t.Helper()
	cluster, name := testenv.Services(t).Postgres, "t"+strings.ToLower(rand.Text())
	admin := connect(t, cluster.URL("postgres"))
	testenv.Must(admin.Exec(t.Context(), "CREATE DATABASE "+name+" TEMPLATE template0 ENCODING "+encoding))(t)
	return cluster.URL(name)
}

func TestANewDatabaseThatIsNotUTF8IsRefusedByName(t *testing.T) {
	t.Parallel()
	for cause, url := range map[string]string{
		"encoded in EUC_JP":      databaseIn(t, "EUC_JP"),
		"encoded in SQL_ASCII":   databaseIn(t, "SQL_ASCII"),
		"client_encoding LATIN1": databaseIn(t, "UTF8") + "&client_encoding=LATIN1",
	} {
		pool := connect(t, url)
		err := migrations.Apply(t.Context(), pool)
		require.ErrorIs(t, err, migrations.ErrEncoding)
		assert.ErrorContains(t, err, cause)
		assert.Zero(t, ask[int](t, pool, `SELECT count(*) FROM pg_tables WHERE schemaname = 'public'`))
	}
}

func TestAReleasedDatabaseThatIsNotUTF8StartsWithAWarningAndCanBeMoved(t *testing.T) {
	var logs bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&logs, nil)))

	url := databaseIn(t, "LATIN1")
	pool := connect(t, url)
	require.NoError(t, startFirstRelease(t, pool))
	testenv.Must(pool.Exec(t.Context(), `INSERT INTO sources (path, version, bytes) VALUES ($1, 'v1', 1)`, "café/写真.jpg"))(t)

	require.NoError(t, migrations.Apply(t.Context(), pool))
	assert.Contains(t, logs.String(), "encoded in LATIN1")
	assert.ErrorIs(t, migrations.CheckEncoding(t.Context(), pool), migrations.ErrEncoding)
	assert.Equal(t, "café/写真.jpg", ask[string](t, pool, `SELECT path FROM sources`))

	// This is why Offprint does not set client_encoding.
	converting := connect(t, url+"&client_encoding=UTF8")
	assert.NotEqual(t, "café/写真.jpg", ask[string](t, converting, `SELECT path FROM sources`))
	_, err := converting.Exec(t.Context(), `SELECT $1::text`, "写真.jpg")
	assert.ErrorContains(t, err, "has no equivalent")

	// The stored bytes are UTF-8 already, and a dump in SQL_ASCII carries them over unconverted.
	moved, dump := emptyDatabase(t), filepath.Join(t.TempDir(), "offprint.dump")
	runTool(t, "pg_dump", "--format=custom", "--encoding=SQL_ASCII", "--file", dump, url)
	runTool(t, "pg_restore", "--no-owner", "--dbname", moved.Config().ConnString(), dump)
	require.NoError(t, migrations.Apply(t.Context(), moved))
	assert.Equal(t, "café/写真.jpg", ask[string](t, moved, `SELECT path FROM sources`))
}
