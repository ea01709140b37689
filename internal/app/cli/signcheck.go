package cli

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/signing"
	"github.com/offprint-dev/offprint/internal/delivery/naming"
	"github.com/offprint-dev/offprint/internal/dialect"
	"github.com/offprint-dev/offprint/internal/dialect/sourcepath"
)

// This file foresees, without a server, why a signed URL would be refused.

func checkExpiry(prepared signing.URL, now time.Time) error {
	expiries := prepared.Expiries()
	if len(expiries) == 0 {
		return nil
	}
	if len(expiries) > 1 {
		return errors.New("the expiry is given twice; keep one expires in the query, or use --expires alone")
	}
	expires, err := strconv.ParseInt(expiries[0], 10, 64)
	if err != nil {
		return fmt.Errorf("the expiry %.40q is not a time in Unix seconds", expiries[0])
	}
	if expires < now.Unix() {
		return fmt.Errorf("the URL expired at %s", time.Unix(expires, 0).UTC().Format(time.RFC3339))
	}
	return nil
}

// checkRoute finds the URL's route as the server would, and reads the rest with that route's parser.
func checkRoute(prepared signing.URL, imgixHost bool) error {
	settings, err := serverSettings()
	if err != nil {
		return fmt.Errorf("the path and the query were not checked: %w", err)
	}
	mount := mountOf(settings, prepared.Origin)
	if imgixHost && mount == "" {
		mount = "imgix" // The flag says so, and the server's settings may not be at hand.
	}
	if mount != "" && (mount == "imgix") != imgixHost {
		return fmt.Errorf("OFFPRINT_MOUNTS gives this host the route %s; use --imgix for imgix, and for no other route", mount)
	}
	path, query, _ := strings.Cut(prepared.Target, "?")
	if mount != "" {
		path = "/" + mount + path
	}
	query = withoutExpiry(query)

	parser := dialect.NewParser(settings.QueryLimits(), settings.OutputLimits(), settings.API.IIIFTileSize)
	route, source, _ := strings.Cut(strings.TrimPrefix(path, "/"), "/")
	switch route {
	case "img":
		err = checkImg(parser, source, query)
	case "imgix", "riapi":
		err = checkDialect(parser, route, path+"?"+query)
	case "iiif":
		return errors.New("/iiif/ checks no signature; OFFPRINT_IIIF_PREFIXES says what it serves")
	case "v1":
		return errors.New("/v1 checks no signature; it takes the API token")
	default:
		return errors.New("the path is not under /img/, /riapi/ or /imgix/, so it works only on a host in OFFPRINT_MOUNTS")
	}
	if err != nil {
		return fmt.Errorf("/%s/ refuses this URL: %w", route, err)
	}
	return nil
}

// serverSettings returns what an API would read from this environment.
func serverSettings() (config.Settings, error) {
	var settings config.Settings
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	settings.Bind(flags, config.RoleAPI)
	err := config.FromEnvironment(flags)
	return settings, err
}

// mountOf returns the route that is served at the root of an origin's host, or "".
func mountOf(settings config.Settings, origin string) string {
	parsed, err := url.Parse(strings.ToLower(origin))
	if err != nil {
		return ""
	}
	routes := map[string]string{}
	for _, mount := range settings.API.Mounts {
		host, route, _ := strings.Cut(mount, "=")
		routes[strings.ToLower(host)] = route
	}
	if route, found := routes[parsed.Host]; found { // A mount that names the port too comes first.
		return route
	}
	return routes[parsed.Hostname()]
}

func checkImg(parser dialect.Parser, escapedPath, query string) error {
	path, err := dialect.Unescape("/" + escapedPath)
	if err != nil {
		return err
	}
	_, isName, err := naming.Parse(path)
	if err != nil {
		return err
	}
	if isName {
		return nil // A content-hashed name holds its own transforms.
	}
	if err := sourcepath.CheckKey(path); err != nil {
		return err
	}
	selection, err := parser.Selection(query)
	if err != nil {
		return err
	}
	if selection != nil {
		return nil // Only the server knows how many of a preset's variants the other keywords select.
	}
	set, err := parser.Native(query)
	if err != nil {
		return err
	}
	if len(set.Configs) > 1 && !set.Srcset && !set.Metadata {
		return fmt.Errorf("the query names %d variants, but a response holds one image; add srcset or metadata", len(set.Configs))
	}
	return nil
}

func checkDialect(parser dialect.Parser, name, target string) error {
	wanted, err := parser.URL(name, target)
	if err != nil {
		return err
	}
	for _, variant := range wanted.Configs {
		if err := parser.CheckSides(variant); err != nil {
			return err
		}
	}
	for _, deferred := range wanted.Deferred {
		if err := parser.CheckSides(deferred.Config); err != nil {
			return err
		}
	}
	return nil
}

func withoutExpiry(query string) string {
	isExpiry := func(field string) bool { return strings.HasPrefix(field, "expires=") }
	return strings.Join(slices.DeleteFunc(strings.Split(query, "&"), isExpiry), "&")
}
