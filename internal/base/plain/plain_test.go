package plain_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/plain"
)

func errorOf[T any](_ T, err error) error { return err }

func TestErrorsOfTheStandardLibraryAreReworded(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := listener.Addr().String()
	inUse := errorOf(net.Listen("tcp", address))
	require.NoError(t, listener.Close())
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))

	for want, err := range map[string]error{
		"cannot listen on " + address + ": the address is already in use": inUse,
		"connection refused: nothing listens on " + address:               errorOf(net.Dial("tcp", address)),
		`"99999" does not fit HOST:PORT`:                                  errorOf(net.Listen("tcp", "127.0.0.1:99999")),
		`no host has the name "a.invalid"`:                                &net.DNSError{Name: "a.invalid", IsNotFound: true},
		"cannot open " + file + "2: no such file":                         errorOf(os.Stat(file + "2")),
		"cannot create the folder " + file + ": a file is in the way":     os.MkdirAll(file+"/below", 0o700),
		"want a whole number":                                             errorOf(strconv.Atoi("1.5")),
		"the number is too large":                                         errorOf(strconv.Atoi("99999999999999999999")),
		"want true or false":                                              errorOf(strconv.ParseBool("yes")),
	} {
		assert.Contains(t, plain.Message(err), want)
	}
	_, err = pgconn.Connect(t.Context(), "postgres://user@"+address+"/database")
	assert.Equal(t, "connection refused: nothing listens on "+address, plain.Message(err))
}

func TestTheOtherPartsOfAnErrorAreKept(t *testing.T) {
	err := errors.Join(fmt.Errorf("ask the store: %w; try again", context.DeadlineExceeded), errors.New("our own words"))
	assert.Equal(t, "ask the store: no answer came in time; try again\nour own words", plain.Message(err))
}
