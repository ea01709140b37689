package deploy_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	"github.com/prometheus/prometheus/promql/parser"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"helm.sh/helm/v4/pkg/chart/v2/lint"
	"helm.sh/helm/v4/pkg/chart/v2/lint/support"
	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	"k8s.io/apimachinery/pkg/labels"
)

func TestTheChartPassesTheLinterAndDecodesStrictly(t *testing.T) {
	cases := map[string]struct {
		values  []string
		objects int
	}{
		"least":   {values: []string{leastValues}, objects: 6},
		"example": {values: []string{exampleValues(t)}, objects: 11},
		"rare":    {values: []string{exampleValues(t), rareValues}, objects: 10},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			for _, message := range lint.RunAll(chartDir, mergeValues(t, c.values...), "images").Messages {
				assert.Less(t, message.Severity, support.WarningSev, message.Error())
			}
			assert.Len(t, render(t, c.values...), c.objects)
		})
	}
}

func TestTheDecoderRefusesAMisspeltField(t *testing.T) {
	_, _, err := newDecoder(t).Decode([]byte("apiVersion: apps/v1\nkind: Deployment\nspec: {Replicas: 1}\n"), nil, nil)
	assert.ErrorContains(t, err, `unknown field "spec.Replicas"`)
}

func TestMistakesInTheValuesAreNamed(t *testing.T) {
	mistakes := map[string]string{
		`image: {tag: ""}`:                                     "image.tag is required",
		`settings: {OFFPRINT_SOURCE_BUCKET: ""}`:               "OFFPRINT_SOURCE_BUCKET is required",
		`secrets: {OFFPRINT_DATABASE_URL: null}`:               "OFFPRINT_DATABASE_URL is required",
		`api: {settings: {OFFPRINT_SIGNING_KEY: abc}}`:         "OFFPRINT_SIGNING_KEY is a secret",
		`settings: {OFFPRINT_DRAIN_TIMEOUT: 5m}`:               "OFFPRINT_DRAIN_TIMEOUT is set by the chart",
		`secrets: {OFFPRINT_NATS_URL: {name: nats, key: url}}`: "OFFPRINT_NATS_URL is under both",
		`secrets: {OFFPRINT_S3_SECRET_KEY: abc}`:               "OFFPRINT_S3_SECRET_KEY",
		`workers: {replicas: 3}`:                               "workers",
		`ingress: {enabled: true}`:                             "ingress.host is required",
		`keda: {enabled: true, prometheusURL: "http://p"}`:     "keda.enabled needs metrics",
		`keda: {enabled: true, minReplicas: 30}`:               "keda.minReplicas is more than",
	}
	for values, message := range mistakes {
		_, err := renderText(t, leastValues, values)
		assert.ErrorContains(t, err, message, values)
	}
}

func environment(deployment *apps.Deployment) map[string]core.EnvVar {
	variables := map[string]core.EnvVar{}
	for _, variable := range deployment.Spec.Template.Spec.Containers[0].Env {
		variables[variable.Name] = variable
	}
	return variables
}

func TestEachProcessGetsItsOwnSettingsAndSecrets(t *testing.T) {
	const more = `
settings: {OFFPRINT_REQUIRE_SANDBOX: true, OFFPRINT_NATS_URL: "", OFFPRINT_DERIVATIVE_PREFIX: '$(a) "b"/'}
secrets: {OFFPRINT_NATS_URL: {name: nats, key: url}}
worker: {settings: {OFFPRINT_MASTER_CACHE: 0}}
`
	found := deployments(t, render(t, exampleValues(t), more))
	api, worker := environment(found["api"]), environment(found["worker"])
	assert.Equal(t, "1000000", api["OFFPRINT_MAX_BACKLOG"].Value)
	assert.Equal(t, `$$(a) "b"/`, api["OFFPRINT_DERIVATIVE_PREFIX"].Value)
	assert.Equal(t, "0", worker["OFFPRINT_MASTER_CACHE"].Value)
	assert.Equal(t, "url", worker["OFFPRINT_NATS_URL"].ValueFrom.SecretKeyRef.Key)
	assert.Equal(t, "signing-key", api["OFFPRINT_SIGNING_KEY"].ValueFrom.SecretKeyRef.Key)
	assert.NotContains(t, worker, "OFFPRINT_SIGNING_KEY")

	// No default of one process may undo what is set for both.
	worker = environment(deployments(t, render(t, leastValues, `settings: {OFFPRINT_REQUIRE_SANDBOX: true}`))["worker"])
	assert.Equal(t, "true", worker["OFFPRINT_REQUIRE_SANDBOX"].Value)
}

func TestPodsAreConfinedProbedAndGivenTimeToDrain(t *testing.T) {
	listeners := map[string]string{"api": "OFFPRINT_LISTEN", "worker": "OFFPRINT_METRICS_LISTEN"}
	for name, deployment := range deployments(t, render(t, leastValues, "drainSeconds: 120")) {
		pod := deployment.Spec.Template.Spec
		container := pod.Containers[0]
		assert.True(t, *pod.SecurityContext.RunAsNonRoot)
		assert.True(t, *container.SecurityContext.ReadOnlyRootFilesystem)
		assert.Equal(t, []core.Capability{"ALL"}, container.SecurityContext.Capabilities.Drop)
		assert.False(t, container.Resources.Limits.Memory().IsZero())
		assert.Equal(t, core.StorageMediumDefault, pod.Volumes[0].EmptyDir.Medium)

		assert.Equal(t, "120s", environment(deployment)["OFFPRINT_DRAIN_TIMEOUT"].Value)
		assert.Greater(t, *pod.TerminationGracePeriodSeconds, int64(130))

		port := container.Ports[0]
		assert.Equal(t, fmt.Sprint(":", port.ContainerPort), environment(deployment)[listeners[name]].Value)
		for _, probe := range []*core.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
			assert.Equal(t, port.Name, probe.HTTPGet.Port.StrVal)
		}
	}
}

func TestTheObjectsFindEachOther(t *testing.T) {
	objects := render(t, exampleValues(t))
	found := deployments(t, objects)
	selected := func(selector map[string]string) (names []string) {
		for _, deployment := range found {
			if labels.SelectorFromSet(selector).Matches(labels.Set(deployment.Spec.Template.Labels)) {
				names = append(names, deployment.Name)
			}
		}
		return names
	}
	for _, deployment := range found {
		assert.Equal(t, []string{deployment.Name}, selected(deployment.Spec.Selector.MatchLabels))
		assert.Equal(t, only[*core.ServiceAccount](t, objects).Name, deployment.Spec.Template.Spec.ServiceAccountName)
	}
	for _, budget := range all[*policy.PodDisruptionBudget](objects) {
		assert.Equal(t, []string{budget.Name}, selected(budget.Spec.Selector.MatchLabels))
	}
	service := only[*core.Service](t, objects)
	assert.Equal(t, []string{found["api"].Name}, selected(service.Spec.Selector))
	assert.Equal(t, service.Name, only[*networking.Ingress](t, objects).Spec.Rules[0].HTTP.Paths[0].Backend.Service.Name)
	assert.Len(t, selected(only[*monitoring.PodMonitor](t, objects).Spec.Selector.MatchLabels), 2)
	assert.Equal(t, found["worker"].Name, only[*scaledObject](t, objects).Spec.ScaleTargetRef.Name)
	assert.Nil(t, found["worker"].Spec.Replicas, "an upgrade would undo the scaling")
}

func TestEveryQueryParsesAndSelectsThisRelease(t *testing.T) {
	objects := render(t, exampleValues(t))
	job := *only[*monitoring.PodMonitor](t, objects).Spec.PodMetricsEndpoints[0].RelabelConfigs[0].Replacement
	assert.Equal(t, "images/shop-offprint", job)

	var queries []string
	for _, rule := range only[*monitoring.PrometheusRule](t, objects).Spec.Groups[0].Rules {
		queries = append(queries, rule.Expr.StrVal)
	}
	for _, trigger := range only[*scaledObject](t, objects).Spec.Triggers {
		queries = append(queries, trigger.Metadata["query"])
	}
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	require.NoError(t, json.Unmarshal([]byte(only[*core.ConfigMap](t, objects).Data["offprint.json"]), &dashboard))
	require.NotEmpty(t, dashboard.Panels)
	grafana := strings.NewReplacer("$job", job, "$__rate_interval", "1m")
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, grafana.Replace(target.Expr))
		}
	}

	for _, query := range queries {
		expression, err := parser.NewParser(parser.Options{}).ParseExpr(query)
		require.NoError(t, err, query)
		for _, selector := range parser.ExtractSelectors(expression) {
			assert.Contains(t, fmt.Sprint(selector), fmt.Sprintf("job=%q", job), query)
		}
	}
}
