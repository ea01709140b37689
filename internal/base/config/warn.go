package config

import (
	"net"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// A reviewer gathers the values that are valid, but probably not what was meant. It never quotes one that may be a secret.
type reviewer struct {
	flags    *pflag.FlagSet
	warnings []string
}

// warnIf passes over the settings of another role, which this process does not read.
func (r *reviewer) warnIf(mistaken bool, flag, format string, args ...any) {
	if mistaken && r.flags.Lookup(flag) != nil {
		r.warnings = append(r.warnings, Errorf(flag, format, args...).Error())
	}
}

// Warnings returns the likely mistakes in settings that have passed Check. The flags are those that they are bound to.
func (s *Settings) Warnings(flags *pflag.FlagSet) []string {
	r := &reviewer{flags: flags}
	flags.VisitAll(r.spelling)
	r.secrets(s)
	r.sizes(s)
	r.durations(s)
	r.urls(s)
	r.unused(s)
	r.mounts(s.API.Mounts)
	r.lists(&s.API)
	return r.warnings
}

var (
	inQuotes   = regexp.MustCompile(`^(".*"|'.*')$`)
	unexpanded = regexp.MustCompile(`\$\{\w+[^}]*\}|\$\([^)]+\)|^\$[A-Z_]+$`)
)

// spelling finds what a shell would have removed, and a file of settings has passed on as it stands.
func (r *reviewer) spelling(flag *pflag.Flag) {
	value := flag.Value.String()
	r.warnIf(inQuotes.MatchString(value), flag.Name, "has quotes around it, which are taken as part of the value")
	r.warnIf(unexpanded.MatchString(value), flag.Name, "holds a $ expression that nothing has expanded")
	r.warnIf(strings.Contains(value, " #"), flag.Name, "seems to end in a # comment, which is taken as part of the value")
	r.warnIf(strings.HasPrefix(value, "~/"), flag.Name, "starts with ~, which is taken as a folder's name; write the whole path")
	r.warnIf(strings.HasPrefix(value, "--"), flag.Name, "has a flag as its value, so its own value is probably missing")
	variable := Variable(flag.Name)
	r.warnIf(os.Getenv(variable) != "" && os.Getenv(variable+"_FILE") != "", flag.Name, "is set, so %s_FILE is ignored", variable)
}

var placeholder = regexp.MustCompile(`^(whsec_)?(\.+|…+|\*+|[xX]{3,}|<.*>|TOKEN|KEY|SECRET|` +
	`(?i:(change|replace)[-_ ]?(me|this|it).*|your[-_ ].*|todo|null|none|undefined|example|password))$`)

func (r *reviewer) secrets(s *Settings) {
	const shortest = 12
	const remedy = "; make one with: openssl rand -hex 32"
	review := func(flag string, secrets ...string) {
		for _, secret := range secrets {
			isPlaceholder := placeholder.MatchString(secret)
			isShort := secret != "" && len(secret) < shortest && !s.API.OnLoopback()
			r.warnIf(isPlaceholder, flag, "looks like a placeholder, which anyone can guess"+remedy)
			r.warnIf(isShort && !isPlaceholder, flag, "is short enough to guess"+remedy)
		}
	}
	review("api-token", s.API.Token)
	review("signing-key", s.API.SigningKeys...)
	review("imgix-token", s.API.ImgixToken)
	review("webhook-secret", s.API.WebhookSecret)
	r.warnIf(strings.HasPrefix(s.API.Token, "Bearer "), "api-token", "starts with Bearer, which clients would have to send twice")
	r.warnIf(placeholder.MatchString(s.S3.AccessKey), "s3-access-key", "looks like a placeholder")
	r.warnIf(placeholder.MatchString(s.S3.SecretKey), "s3-secret-key", "looks like a placeholder")
}

func (r *reviewer) sizes(s *Settings) {
	atLeast := func(flag string, size, least Bytes, example string) {
		r.warnIf(size > 0 && size < least, flag, "is only %s; a number without a unit counts bytes, so write one, as in %s", &size, example)
	}
	atLeast("memory-budget", s.Worker.MemoryBudget, 16<<20, "2GiB")
	atLeast("child-memory", s.Worker.ChildMemory, 1<<20, "256MiB")
	atLeast("master-cache", s.Worker.MasterCache, 1<<20, "4GiB")
	atLeast("cache-size", s.API.CacheSize, 64<<10, "128MiB")
	atLeast("max-source-bytes", s.MaxSourceBytes, 16<<10, "512MiB")
	atLeast("remote-max-bytes", s.API.Remote.MaxBytes, 16<<10, "64MiB")
	atLeast("max-body-bytes", s.API.MaxBodyBytes, 1<<10, "1MiB")
	atLeast("max-url-bytes", s.API.MaxURLBytes, 256, "8KiB")

	const mostMegapixels = 100000
	const inPixels = "counts millions of pixels, so this is no limit at all"
	r.warnIf(s.Worker.MaxSourceMegapixels > mostMegapixels, "max-source-megapixels", inPixels)
	r.warnIf(s.Worker.MaxOutputMegapixels > mostMegapixels, "max-output-megapixels", inPixels)
}

func (r *reviewer) durations(s *Settings) {
	notMonths := func(flag string, age time.Duration) {
		r.warnIf(age >= time.Minute && age < time.Hour, flag, "is only %s; m stands for minutes, and a month is 30d", age)
	}
	notMonths("keep-jobs", s.API.KeepJobs)
	notMonths("keep-on-demand", s.API.KeepOnDemand)
	notMonths("orphan-interval", s.API.OrphanInterval)

	const tooShort = "is only %s, in which little can finish"
	r.warnIf(s.Worker.RenderTimeout < time.Second, "render-timeout", tooShort, s.Worker.RenderTimeout)
	r.warnIf(s.API.Remote.Timeout < 100*time.Millisecond, "remote-timeout", tooShort, s.API.Remote.Timeout)
	r.warnIf(s.API.MaxAge < 0, "max-age", "is negative, which does not mean for ever")
	r.warnIf(s.API.KeepOutdated < 0, "keep-outdated", "is negative, which does not mean for ever")
}

func (r *reviewer) urls(s *Settings) {
	base := func(flag, value string) {
		parsed, err := url.Parse(value)
		if err != nil {
			return // Check reports it.
		}
		address, _ := netip.ParseAddr(parsed.Hostname()) // A name gives the zero address, which is not the unspecified one.
		r.warnIf(strings.ContainsAny(value, "?#"), flag, "has a query or a fragment, so the paths that are added to it will not work")
		r.warnIf(parsed.User != nil, flag, "has a user or a password, which every client would be shown")
		r.warnIf(address.IsUnspecified(), flag, "names an address to listen on, which clients cannot reach")
	}
	base("public-url", s.API.PublicURL)
	base("cdn-url", s.API.CDNURL)
	base("bucket-url", s.API.BucketURL)
	base("s3-public-endpoint", s.S3.PublicEndpoint)
}

// unused finds the settings of a service that is not in use, because the one that names it is missing.
func (r *reviewer) unused(s *Settings) {
	needs := func(flag, value, other, otherValue string) {
		r.warnIf(value != "" && otherValue == "", flag, "has no effect without %s", Variable(other))
	}
	needs("s3-access-key", s.S3.AccessKey, "s3-endpoint", s.S3.Endpoint)
	needs("s3-public-endpoint", s.S3.PublicEndpoint, "s3-endpoint", s.S3.Endpoint)
	needs("s3-notification-arn", s.S3.NotificationARN, "s3-endpoint", s.S3.Endpoint)
	needs("s3-ca", s.S3.CA, "s3-endpoint", s.S3.Endpoint)
	needs("nats-credentials", s.NATS.Credentials, "nats-url", s.NATS.URL)
	needs("webhook-secret", s.API.WebhookSecret, "webhook-url", s.API.WebhookURL)
}

func (r *reviewer) mounts(mounts []string) {
	routes := map[string]string{}
	for _, mount := range mounts {
		host, route, _ := strings.Cut(strings.ToLower(mount), "=")
		r.warnIf(!isHost(host), "mounts", "%q matches no request; give one host, with no scheme, path or wildcard, as in "+
			"images.example.com=%s", withoutUser(host), route)
		r.warnIf(routes[host] != "" && routes[host] != route, "mounts", "%q has two routes, of which the last counts", withoutUser(host))
		routes[host] = route
	}
}

func (r *reviewer) lists(a *API) {
	for _, entry := range a.Remote.Hosts {
		host, isWild := strings.CutPrefix(strings.ToLower(entry), "*.")
		matchesNone := !isHost(host) || isWild && strings.Contains(host, ":")
		r.warnIf(matchesNone, "remote-hosts",
			"%q matches no host; give HOST, HOST:PORT or *.DOMAIN, separated by commas", withoutUser(entry))
	}
	for _, prefix := range a.IIIFPrefixes {
		r.warnIf(strings.Contains(prefix, "*"), "iiif-prefixes",
			"%q is the start of paths, in which * is no wildcard; give a folder such as scans/, or / for every original", prefix)
		isNoPath := strings.HasPrefix(prefix, "./") || strings.Contains(prefix, "://") && !strings.Contains(prefix, "@remote/")
		r.warnIf(isNoPath, "iiif-prefixes", "%q starts no source's path; give a folder such as scans/", withoutUser(prefix))
	}
	for _, topic := range a.SNSTopics {
		isARN := strings.HasPrefix(topic, "arn:") && strings.Count(topic, ":") == 5 && !strings.Contains(topic, "*")
		r.warnIf(!isARN, "sns-topics", "%q matches no topic; give a whole ARN such as arn:aws:sns:us-east-1:123456789012:uploads", topic)
	}
}

// isHost reports whether a text in lower case is a name or an address, with or without a port.
func isHost(text string) bool {
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host = strings.Trim(text, "[]")
	}
	if strings.Trim(port, "0123456789") != "" {
		return false
	}
	_, err = netip.ParseAddr(host)
	return err == nil || hostName.MatchString(host)
}

// withoutUser drops what may be a password from a URL that stands where none belongs.
func withoutUser(text string) string { return text[strings.LastIndex(text, "@")+1:] }
