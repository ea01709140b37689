package deploy_test

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/testkit/stack"
	"github.com/offprint-dev/offprint/internal/testkit/testenv"
)

// postgresOverTLS ends TLS in front of the cluster, which has only a Unix socket.
func postgresOverTLS(t *testing.T, services *stack.Stack, certificate tls.Certificate) string {
	socket := testenv.Must(url.Parse(services.Postgres.URL("")))(t).Query().Get("host") + "/.s.PGSQL.5432"
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { _ = listener.Close() })
	relay := func(conn net.Conn) {
		defer conn.Close()
		const sslRequest = 8
		_, _ = io.CopyN(io.Discard, conn, sslRequest)
		_, _ = conn.Write([]byte("S"))
		secure := tls.Server(conn, &tls.Config{Certificates: []tls.Certificate{certificate}})
		if cluster, err := net.Dial("unix", socket); err == nil {
			defer cluster.Close()
			go func() { _, _ = io.Copy(secure, cluster) }()
			_, _ = io.Copy(cluster, secure)
		}
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go relay(conn)
		}
	}()
	return listener.Addr().String()
}

func TestTLSToEveryServiceAndKeysFromARole(t *testing.T) {
	services, dir := startStack(t, stack.Options{}), t.TempDir()
	s3 := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: services.S3Address}))
	defer s3.Close()
	certificate := s3.TLS.Certificates[0]
	authority := write(
		t,
		filepath.Join(dir, "ca.pem"),
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Certificate[0]}),
	)
	key := write(
		t,
		filepath.Join(dir, "key.pem"),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: testenv.Must(x509.MarshalPKCS8PrivateKey(certificate.PrivateKey))(t)}),
	)

	nats := services.NATS[0]
	nats.Stop(syscall.SIGTERM)
	nats.Args = append(nats.Args, "--tls", "--tlscert", authority, "--tlskey", key, "--user", "offprint", "--pass", "hush-nats")
	require.NoError(t, nats.Run(t.Context()))

	role := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": "2100-01-01T00:00:00Z"}`, stack.AccessKey, stack.SecretKey)
	}))
	defer role.Close()

	api, worker := runBoth(
		t,
		services,
		"OFFPRINT_DATABASE_URL=postgres://offprint:hush-postgres@"+postgresOverTLS(
			t,
			services,
			certificate,
		)+"/postgres?sslmode=verify-full&sslrootcert="+authority,
		"OFFPRINT_NATS_URL=tls://offprint:hush-nats@"+services.NATSAddresses[0],
		"OFFPRINT_NATS_CA="+authority,
		"OFFPRINT_S3_ENDPOINT="+s3.URL,
		"OFFPRINT_S3_CA="+authority,
		"OFFPRINT_S3_ACCESS_KEY=",
		"OFFPRINT_S3_SECRET_KEY=",
		"HOME="+dir,
		"AWS_CONTAINER_CREDENTIALS_FULL_URI="+role.URL,
	)
	assert.Equal(t, 100, api.succeeds(api.upload("a.jpg", "w=100")).Variants[0].Width)
	worker.Stop(syscall.SIGTERM)
	api.Stop(syscall.SIGTERM)
	assert.NotContains(t, read(t, api.Log)+read(t, worker.Log), "hush")
}
