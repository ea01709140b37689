package connections

import (
	"errors"
	"log/slog"
	"net/url"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/offprint-dev/offprint/internal/base/config"
)

// keepTrying makes a connection outlast any outage.
func keepTrying() []nats.Option {
	var reported time.Time // the handlers run one at a time
	report := func(_ *nats.Conn, err error) {
		if err != nil && time.Since(reported) > 30*time.Second {
			slog.Warn("cannot reach NATS at "+config.Variable("nats-url")+"; jobs are still accepted, and wait", "error", err)
			reported = time.Now()
		}
	}
	return []nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(500 * time.Millisecond),
		nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(5 * time.Second),
		nats.MaxPingsOutstanding(2),
		nats.ReconnectBufSize(-1), // Nothing is buffered, since the sweeper publishes again what an outage dropped.
		nats.DisconnectErrHandler(report),
		nats.ReconnectErrHandler(report),
		nats.ErrorHandler(func(conn *nats.Conn, _ *nats.Subscription, err error) { report(conn, err) }),
		nats.ReconnectHandler(func(*nats.Conn) { slog.Info("reconnected to NATS") }),
	}
}

// ConnectNATS connects with the configured TLS and credentials.
func ConnectNATS(s config.NATS, options ...nats.Option) (*nats.Conn, error) {
	files := []struct {
		flag   string
		name   string
		option nats.Option
	}{
		{flag: "nats-credentials", name: s.Credentials, option: nats.UserCredentials(s.Credentials)},
		{flag: "nats-ca", name: s.CA, option: nats.RootCAs(s.CA)},
		{flag: "nats-cert", name: s.Cert, option: nats.ClientCert(s.Cert, s.Key)},
	}
	for _, file := range files {
		if file.name == "" {
			continue
		}
		// Applying the option alone tells which file is at fault.
		if err := file.option(&nats.Options{}); err != nil {
			return nil, config.Errorf(file.flag, "%w", err)
		}
		options = append(options, file.option)
	}
	conn, err := nats.Connect(s.URL, append(options, nats.Name("offprint"))...)
	if _, badURL := errors.AsType[*url.Error](err); badURL { // Its own message would quote the password.
		return nil, config.Errorf("nats-url", "must be like nats://USER:PASSWORD@HOST:4222")
	}
	if err != nil {
		return nil, config.Errorf("nats-url", "%w", err)
	}
	return conn, nil
}
