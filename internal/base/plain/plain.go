// Package plain words the errors of Go's standard library and of the database driver for people who do not know Go.
package plain

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5/pgconn"
)

// Message returns an error's text, in which the parts that those libraries wrote are reworded.
func Message(err error) string {
	if reworded := reword(err); reworded != "" {
		return reworded
	}
	message := err.Error()
	for _, cause := range causesOf(err) {
		message = strings.Replace(message, cause.Error(), Message(cause), 1)
	}
	return message
}

func causesOf(err error) []error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return joined.Unwrap()
	}
	if cause := errors.Unwrap(err); cause != nil {
		return []error{cause}
	}
	return nil
}

// reword looks at one link of a chain, and returns "" if it has no better words for it.
//
//nolint:errorlint // Message walks the chain, so that it keeps what the other links say.
func reword(err error) string {
	switch typed := err.(type) {
	case *fs.PathError:
		return fmt.Sprintf("cannot %s %s: %s", verbOf(typed.Op), typed.Path, Message(typed.Err))
	case *os.LinkError:
		return fmt.Sprintf("cannot write %s: %s", typed.New, Message(typed.Err))
	case *os.SyscallError:
		return Message(typed.Err)
	case syscall.Errno:
		return systemErrors[typed]
	case *url.Error:
		return rewordRequest(typed)
	case *pgconn.ConnectError:
		return rewordDatabase(typed)
	case *net.OpError:
		return rewordNetwork(typed)
	case *net.DNSError:
		return rewordLookup(typed)
	case *net.AddrError:
		return fmt.Sprintf("%q does not fit HOST:PORT with a port up to 65535", typed.Addr)
	case *tls.CertificateVerificationError:
		return rewordCertificate(typed.Err)
	case tls.RecordHeaderError:
		return "the server does not speak TLS"
	case *strconv.NumError:
		return rewordNumber(typed)
	}
	switch err {
	case context.DeadlineExceeded, os.ErrDeadlineExceeded:
		return "no answer came in time"
	case io.EOF, io.ErrUnexpectedEOF:
		return "the data ended too early"
	case http.ErrSchemeMismatch:
		return "the server speaks plain HTTP, so its URL must start with http://"
	}
	return ""
}

// systemErrors has those whose own words mislead, or lack the remedy.
var systemErrors = map[syscall.Errno]string{
	syscall.ENOTDIR:       "a file is in the way, where a folder should be",
	syscall.EEXIST:        "a file of that name is in the way",
	syscall.EISDIR:        "it is a directory, not a file",
	syscall.EADDRINUSE:    "the address is already in use; stop the program that has the port, or choose another",
	syscall.EADDRNOTAVAIL: "this machine has no such address",
	syscall.ECONNRESET:    "the other side broke the connection off",
}

func verbOf(operation string) string {
	switch operation {
	case "mkdir", "mkdirat", "mkdirtemp":
		return "create the folder"
	case "read", "readdirent", "readdir":
		return "read"
	case "write", "sync", "close":
		return "write"
	case "remove", "unlinkat", "removeat", "RemoveAll":
		return "remove"
	case "fork/exec":
		return "run"
	case "chmod", "chown", "lchown":
		return "change the permissions of"
	}
	return "open"
}

func rewordNetwork(err *net.OpError) string {
	switch {
	case err.Addr == nil:
		return Message(err.Err)
	case err.Op == "listen":
		return fmt.Sprintf("cannot listen on %s: %s", err.Addr, Message(err.Err))
	case errors.Is(err.Err, syscall.ECONNREFUSED):
		return fmt.Sprintf("connection refused: nothing listens on %s", err.Addr)
	case err.Timeout():
		return fmt.Sprintf("%s did not answer in time", err.Addr)
	}
	return fmt.Sprintf("the connection to %s failed: %s", err.Addr, Message(err.Err))
}

func rewordRequest(err *url.Error) string {
	if err.Op == "parse" {
		return "the URL is malformed: " + Message(err.Err)
	}
	return Message(err.Err)
}

// rewordDatabase gives one cause. The driver lists each address, with TLS and without.
func rewordDatabase(err *pgconn.ConnectError) string {
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		return "PostgreSQL refuses the connection: " + refusal.Message
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return Message(network)
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return Message(lookup)
	}
	return ""
}

func rewordLookup(err *net.DNSError) string {
	if port, isPort := strings.CutPrefix(err.Name, "tcp/"); isPort {
		return fmt.Sprintf("%q is not a port number", port)
	}
	if err.IsNotFound {
		return fmt.Sprintf("no host has the name %q", err.Name)
	}
	return fmt.Sprintf("no name server answered for the host %q", err.Name)
}

func rewordCertificate(err error) string {
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return "the server's certificate is signed by an unknown authority; SSL_CERT_FILE can name a file of trusted ones"
	}
	return "the server's certificate is refused: " + strings.TrimPrefix(err.Error(), "x509: ")
}

func rewordNumber(err *strconv.NumError) string {
	switch {
	case err.Func == "ParseBool":
		return "want true or false"
	case errors.Is(err.Err, strconv.ErrRange):
		return "the number is too large"
	}
	return "want a whole number, without a unit"
}
