// Package manifests_test holds the names in the chart, its alerts and its dashboard to the code. deploy/ has the chart's other tests.
package manifests_test

import (
	"context"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offprint-dev/offprint/internal/base/config"
	"github.com/offprint-dev/offprint/internal/base/telemetry"
)

// readAll joins the files below a folder whose names have the suffix.
func readAll(t *testing.T, dir, suffix string) string {
	var text strings.Builder
	files := os.DirFS(dir)
	err := fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !strings.HasSuffix(name, suffix) || strings.HasSuffix(name, "_test.go") {
			return err
		}
		content, err := fs.ReadFile(files, name)
		text.Write(content)
		return err
	})
	require.NoError(t, err)
	return text.String()
}

func TestEveryVariableOfTheChartIsASetting(t *testing.T) {
	variables := regexp.MustCompile(`\bOFFPRINT_\w+`).FindAllString(readAll(t, "../../deploy/helm", ""), -1)
	require.Contains(t, variables, "OFFPRINT_DRAIN_TIMEOUT")
	for _, variable := range variables {
		t.Setenv(variable, "")
	}
	assert.Empty(t, config.UnknownVariables())
}

var word = regexp.MustCompile(`\w+`)

// knownMetrics returns the labels of each metric.
func knownMetrics() map[string][]string {
	labels := map[string][]string{}
	descriptions := make(chan *prometheus.Desc)
	go func() {
		defer close(descriptions)
		prometheus.DefaultRegisterer.(*prometheus.Registry).Describe(descriptions)
	}()
	described := regexp.MustCompile(`fqName: "(\w+)".*variableLabels: \{(.*?)\}`)
	for description := range descriptions {
		parts := described.FindStringSubmatch(description.String())
		labels[parts[1]] = word.FindAllString(parts[2], -1)
		if strings.HasSuffix(parts[1], "_seconds") {
			labels[parts[1]+"_bucket"] = append(word.FindAllString(parts[2], -1), "le")
		}
	}

	// The gauges of the backlog are not registered: they exist in a scrape.
	oneLane := func(context.Context) ([]telemetry.Backlog, error) { return []telemetry.Backlog{{Lane: "batch"}}, nil }
	scrape := httptest.NewRecorder()
	telemetry.Metrics(oneLane).ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for _, parts := range regexp.MustCompile(`(?m)^(offprint_\w+)(?:\{(\w+)=)?`).FindAllStringSubmatch(scrape.Body.String(), -1) {
		labels[parts[1]] = word.FindAllString(parts[2], -1)
	}
	return labels
}

func TestEveryMetricOfTheChartExistsWithItsLabels(t *testing.T) {
	known := knownMetrics()
	code := readAll(t, "../../internal", ".go") + readAll(t, "../../jobs", ".go")
	chart := strings.ReplaceAll(readAll(t, "../../deploy/helm", ""), `\"`, `"`)
	// A use is a metric, with the grouping in front of it and the matchers behind it.
	use := regexp.MustCompile(`(?:by \(([^)]*)\) [(a-z]*)?\b(offprint_\w+)(?:\{([^}]*)\})?`)
	matcher := regexp.MustCompile(`(\w+)=~?"([^"]*)"`)
	uses := use.FindAllStringSubmatch(chart, -1)
	require.Greater(t, len(uses), 20)

	for _, parts := range uses {
		grouping, name, matchers := parts[1], parts[2], parts[3]
		labels, exists := known[name]
		require.True(t, exists, "there is no metric %s", name)
		labels = append([]string{"job"}, labels...)
		assert.Subset(t, labels, word.FindAllString(grouping, -1), parts[0])
		for _, pair := range matcher.FindAllStringSubmatch(matchers, -1) {
			assert.Contains(t, labels, pair[1], parts[0])
			if pair[1] == "job" || pair[1] == "status" {
				continue
			}
			for value := range strings.SplitSeq(pair[2], "|") {
				assert.True(t, strings.Contains(code, `"`+value+`"`), "no code has the value %q of %s", value, parts[0])
			}
		}
	}
}
