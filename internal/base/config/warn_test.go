package config_test

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
)

// warningsOf requires that the settings are accepted.
func warningsOf(t *testing.T, args ...string) []string {
	t.Helper()
	var settings config.Settings
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	settings.Bind(flags, serve)
	require.NoError(t, flags.Parse(args))
	require.NoError(t, config.FromEnvironment(flags))
	require.NoError(t, settings.Check(serve))
	return settings.Warnings(flags)
}

func TestALikelyMistakeIsAcceptedWithAWarning(t *testing.T) {
	for setting, cause := range map[string]string{
		"mounts=https://img.example.com=imgix": "no scheme",
		"mounts=img.example.com/=img":          "matches no request",
		"mounts=*.example.com=img":             "matches no request",
		"mounts=a.example=img,A.example=imgix": "two routes",
		"iiif-prefixes=*":                      "/ for every original",
		"iiif-prefixes=s3://scans/":            "starts no source's path",
		"remote-hosts=https://a.example":       "matches no host",
		"remote-hosts=*":                       "matches no host",
		"remote-hosts=a.example b.example":     "separated by commas",
		"remote-hosts=*.a.example:8443":        "matches no host",
		"sns-topics=uploads":                   "whole ARN",
		"memory-budget=2":                      "is only 2B",
		"memory-budget=4096":                   "as in 2GiB",
		"max-source-bytes=512":                 "counts bytes",
		"max-source-megapixels=50000000":       "millions",
		"keep-on-demand=6m":                    "minutes",
		"max-age=-1s":                          "negative",
		"api-token=...":                        "placeholder",
		"api-token=<your token>":               "placeholder",
		"api-token=${TOKEN}":                   "nothing has expanded",
		`api-token="f00d"`:                     "quotes",
		"api-token=f00d # for the API":         "comment",
		"api-token=Bearer f00d":                "twice",
		"signing-key=f00d,CHANGE_ME":           "placeholder",
		"imgix-token=--public":                 "value is probably missing",
		"data-dir=~/offprint":                  "whole path",
		"cdn-url=https://cdn.example/?v=1":     "query",
		"public-url=http://0.0.0.0:8080":       "cannot reach",
		"s3-ca=ca.pem":                         "no effect without OFFPRINT_S3_ENDPOINT",
	} {
		flag, _, _ := strings.Cut(setting, "=")
		warnings := warningsOf(t, "--"+setting)
		require.Len(t, warnings, 1, setting)
		assert.Contains(t, warnings[0], config.Variable(flag))
		assert.Contains(t, warnings[0], cause)
		assert.NotContains(t, warnings[0], "f00d", "a secret is quoted")
	}
	assert.Contains(t, strings.Join(warningsOf(t, "--listen=:80", "--api-token=f00d"), "\n"), "short enough to guess")

	t.Setenv("OFFPRINT_LEASE", "5s")
	t.Setenv("OFFPRINT_LEASE_FILE", "lease.txt")
	assert.Equal(t, []string{"OFFPRINT_LEASE (--lease): is set, so OFFPRINT_LEASE_FILE is ignored"}, warningsOf(t))
}

func TestGoodSettingsGetNoWarning(t *testing.T) {
	assert.Empty(t, warningsOf(t))
	assert.Empty(t, warningsOf(t,
		"--listen=:8080", "--api-token=9c1f0e7b55d24a38", "--mounts=Img.example.com=imgix,localhost:8080=img,[::1]:81=iiif/3",
		"--remote-hosts=a.example,b.example:8443,*.c.example,10.0.0.1,::1", "--iiif-prefixes=/,scans/,@remote/https://a.example/",
		"--sns-topics=arn:aws:sns:us-east-1:123456789012:uploads", "--memory-budget=512MiB", "--master-cache=0", "--keep-jobs=30d",
		"--public-url=https://example.com/images/", "--domain-sets=https://i%d.example.com a.example"))
}

func TestDaysAndCapitalsAreTaken(t *testing.T) {
	t.Setenv("OFFPRINT_LOG_LEVEL", "INFO")
	settings, err := load(serve, "--log-format=JSON", "--keep-jobs=7d")
	require.NoError(t, err)
	assert.Equal(t, "info", settings.LogLevel)
	assert.Equal(t, "json", settings.LogFormat)
	assert.Equal(t, 168*time.Hour, settings.API.KeepJobs)

	settings, err = load(serve, "--log-level=Warning")
	require.NoError(t, err)
	assert.Equal(t, "warn", settings.LogLevel)

	flagsOf(serve).VisitAll(func(flag *pflag.Flag) {
		if flag.Value.Type() == "duration" {
			assert.NoError(t, flag.Value.Set("7d"), flag.Name)
		}
	})
}

func TestAnUnknownVariableGetsASuggestion(t *testing.T) {
	for variable, meant := range map[string]string{
		"OFFPRINT_LEESE":            "OFFPRINT_LEASE",
		"OFFPRINT_TOKEN":            "OFFPRINT_API_TOKEN",
		"OFFPRINT_URL":              "OFFPRINT_SERVER",
		"OFFPRINT_SIGNING_KEYS":     "OFFPRINT_SIGNING_KEY",
		"OFFPRINT_APITOKEN_FILE":    "OFFPRINT_API_TOKEN_FILE",
		"OFFPRINT_DATA-DIR":         "OFFPRINT_DATA_DIR",
		"offprint_listen":           "OFFPRINT_LISTEN",
		"OFFPRINT_SOMETHING_ELSE_X": "",
	} {
		t.Setenv(variable, "1")
		assert.Contains(t, config.UnknownVariables(), config.UnknownVariable{Name: variable, Meant: meant})
	}
	assert.Equal(t, `"OFFPRINT_LEESE" is no setting, and is ignored; did you mean OFFPRINT_LEASE?`,
		config.UnknownVariable{Name: "OFFPRINT_LEESE", Meant: "OFFPRINT_LEASE"}.String())
}
