// Package deploy_test checks the Helm chart. It is a module of its own, to keep Helm and Kubernetes out of Offprint's go.mod.
package deploy_test

import (
	"os"
	"path"
	"strings"
	"testing"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	"github.com/stretchr/testify/require"
	"helm.sh/helm/v4/pkg/chart/common"
	"helm.sh/helm/v4/pkg/chart/common/util"
	"helm.sh/helm/v4/pkg/chart/v2/loader"
	"helm.sh/helm/v4/pkg/engine"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/client-go/kubernetes/scheme"
)

const chartDir = "helm/offprint"

// leastValues is what the chart cannot do without.
const leastValues = `
image: {repository: example.com/offprint, tag: "1"}
settings:
  OFFPRINT_NATS_URL: nats://nats:4222
  OFFPRINT_S3_ENDPOINT: http://minio:9000
  OFFPRINT_SOURCE_BUCKET: originals
  OFFPRINT_DERIVATIVE_BUCKET: derivatives
`

// rareValues sets what the example does not.
const rareValues = `
image: {pullSecrets: [registry]}
serviceAccount: {create: false, name: mine}
extraVolumes: [{name: nats, secret: {secretName: nats}}]
extraVolumeMounts: [{name: nats, mountPath: /etc/nats, readOnly: true}]
service: {type: LoadBalancer, annotations: {a: b}}
ingress: {annotations: {a: b}}
keda: {authentication: prometheus, authModes: bearer}
worker:
  maxUnavailable: 25%
  podAnnotations: {a: b}
  nodeSelector: {pool: renders}
  tolerations: [{key: spot, operator: Exists}]
  affinity: {podAntiAffinity: {requiredDuringSchedulingIgnoredDuringExecution: [{topologyKey: zone}]}}
`

// scaledObject has the fields of KEDA's type that the chart uses. KEDA's own package would bring in its whole operator.
type scaledObject struct {
	meta.TypeMeta   `json:",inline"`
	meta.ObjectMeta `json:"metadata"`
	Spec            struct {
		ScaleTargetRef  reference `json:"scaleTargetRef"`
		MinReplicaCount int32     `json:"minReplicaCount"`
		MaxReplicaCount int32     `json:"maxReplicaCount"`
		Advanced        struct {
			Autoscaler struct {
				Behavior autoscaling.HorizontalPodAutoscalerBehavior `json:"behavior"`
			} `json:"horizontalPodAutoscalerConfig"`
		} `json:"advanced"`
		Triggers []struct {
			Type              string            `json:"type"`
			Name              string            `json:"name"`
			Metadata          map[string]string `json:"metadata"`
			AuthenticationRef reference         `json:"authenticationRef"`
		} `json:"triggers"`
	} `json:"spec"`
}

type reference struct {
	Name string `json:"name"`
}

func (*scaledObject) DeepCopyObject() runtime.Object { panic("decoding copies nothing") }

// newDecoder refuses unknown kinds, unknown and repeated fields, and values of the wrong type.
func newDecoder(t *testing.T) runtime.Decoder {
	types := runtime.NewScheme()
	require.NoError(t, scheme.AddToScheme(types))
	require.NoError(t, monitoring.AddToScheme(types))
	types.AddKnownTypeWithName(schema.GroupVersionKind{Group: "keda.sh", Version: "v1alpha1", Kind: "ScaledObject"}, &scaledObject{})
	return serializer.NewCodecFactory(types, serializer.EnableStrict).UniversalDeserializer()
}

func readFile(t *testing.T, name string) string {
	content, err := os.ReadFile(name)
	require.NoError(t, err)
	return string(content)
}

func exampleValues(t *testing.T) string { return readFile(t, "helm/example-values.yaml") }

// mergeValues does what Helm does with several values files.
func mergeValues(t *testing.T, files ...string) map[string]any {
	values, err := loader.LoadValues(strings.NewReader(strings.Join(files, "\n---\n")))
	require.NoError(t, err)
	return values
}

func renderText(t *testing.T, valuesFiles ...string) (map[string]string, error) {
	chart, err := loader.Load(chartDir)
	require.NoError(t, err)
	release := common.ReleaseOptions{Name: "shop", Namespace: "images", IsInstall: true}
	values, err := util.ToRenderValues(chart, mergeValues(t, valuesFiles...), release, nil)
	if err != nil {
		return nil, err
	}
	return engine.Render(chart, values)
}

// render returns the chart's objects, each in the Go type that Kubernetes has for it.
func render(t *testing.T, valuesFiles ...string) (objects []runtime.Object) {
	files, err := renderText(t, valuesFiles...)
	require.NoError(t, err)
	decoder := newDecoder(t)
	for name, text := range files {
		for document := range strings.SplitSeq(text, "\n---\n") {
			if path.Ext(name) != ".yaml" || strings.TrimSpace(document) == "" {
				continue
			}
			object, _, err := decoder.Decode([]byte(document), nil, nil)
			require.NoError(t, err, "%s:\n%s", name, document)
			objects = append(objects, object)
		}
	}
	return objects
}

func all[T runtime.Object](objects []runtime.Object) (found []T) {
	for _, object := range objects {
		if typed, ok := object.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}

func only[T runtime.Object](t *testing.T, objects []runtime.Object) T {
	found := all[T](objects)
	require.Len(t, found, 1)
	return found[0]
}

// deployments returns the API's and the workers', by the name of their container.
func deployments(t *testing.T, objects []runtime.Object) map[string]*apps.Deployment {
	found := map[string]*apps.Deployment{}
	for _, deployment := range all[*apps.Deployment](objects) {
		found[deployment.Spec.Template.Spec.Containers[0].Name] = deployment
	}
	require.Len(t, found, 2)
	return found
}
