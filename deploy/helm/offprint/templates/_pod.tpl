{{/* These templates take a dict of "root", the chart's context, and "component", which is api or worker. */}}

{{- define "offprint.env" -}}
{{- $values := .root.Values -}}
{{- $own := get $values .component -}}
{{- $settings := dict -}}
{{- range $name, $value := $values.settings }}{{ $_ := set $settings $name $value }}{{ end -}}
{{- range $name, $value := $own.settings }}{{ $_ := set $settings $name $value }}{{ end -}}
{{- $secrets := merge (dict) (deepCopy ($own.secrets | default dict)) ($values.secrets | default dict) -}}
{{- $fixed := dict "OFFPRINT_LISTEN" ":8080" "OFFPRINT_METRICS_LISTEN" ":9090" -}}
{{- $_ := set $fixed "OFFPRINT_DRAIN_TIMEOUT" (printf "%ds" (int $values.drainSeconds)) -}}

{{- $secret := list "OFFPRINT_API_TOKEN" "OFFPRINT_DATABASE_URL" "OFFPRINT_S3_SECRET_KEY" -}}
{{- range concat $secret (list "OFFPRINT_SIGNING_KEY" "OFFPRINT_IMGIX_TOKEN" "OFFPRINT_WEBHOOK_SECRET") -}}
  {{- if get $settings . }}{{ fail (print . " is a secret: move it from settings to secrets, as {name: SECRET, key: KEY}") }}{{ end -}}
{{- end -}}
{{- $needed := list "OFFPRINT_API_TOKEN" "OFFPRINT_DATABASE_URL" "OFFPRINT_NATS_URL" "OFFPRINT_S3_ENDPOINT" -}}
{{- range concat $needed (list "OFFPRINT_SOURCE_BUCKET" "OFFPRINT_DERIVATIVE_BUCKET") -}}
  {{- if not (or (get $settings .) (get $settings (print . "_FILE")) (hasKey $secrets .)) -}}
    {{- fail (print . " is required, under settings or secrets") -}}
  {{- end -}}
{{- end -}}

{{- range $name, $value := $fixed }}
{{- if or (hasKey $settings $name) (hasKey $secrets $name) }}
  {{- fail (print $name " is set by the chart, whose ports and drainSeconds must agree with it") }}
{{- end }}
- name: {{ $name }}
  value: {{ quote $value }}
{{- end }}
{{- range $name, $value := $settings }}
{{- /* JSON keeps 1000000 from becoming 1e+06, and a doubled $ keeps Kubernetes from expanding $(NAME). */}}
{{- $text := kindIs "string" $value | ternary $value (toJson $value) }}
{{- if and $text (hasKey $secrets $name) }}{{ fail (print $name " is under both settings and secrets") }}{{ end }}
{{- if $text }}
- name: {{ $name }}
  value: {{ $text | replace "$" "$$" | quote }}
{{- end }}
{{- end }}
{{- range $name, $from := $secrets }}
- name: {{ $name }}
  valueFrom:
    secretKeyRef: {name: {{ quote $from.name }}, key: {{ quote $from.key }}}
{{- end }}
{{- end -}}

{{- define "offprint.container" -}}
{{- $values := .root.Values -}}
{{- $image := $values.image -}}
name: {{ .component }}
image: "{{ required "image.repository is required" $image.repository }}:{{ required "image.tag is required" $image.tag }}"
imagePullPolicy: {{ $image.pullPolicy }}
command: [{{ .component }}]
env:
  {{- include "offprint.env" . | trim | nindent 2 }}
resources:
  {{- toYaml (get $values .component).resources | nindent 2 }}
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
volumeMounts:
  - {name: scratch, mountPath: /var/lib/offprint}
  {{- with $values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- /* /healthz needs no other service, so an outage restarts nothing. */}}
startupProbe:
  httpGet: {path: /healthz, port: http}
  periodSeconds: 2
  failureThreshold: 60
livenessProbe:
  httpGet: {path: /healthz, port: http}
  timeoutSeconds: 5
  failureThreshold: 6
{{- end -}}

{{- define "offprint.podLabels" -}}
{{ include "offprint.selector" .root }}
app.kubernetes.io/component: {{ .component }}
{{- end -}}

{{- define "offprint.podMetadata" -}}
labels:
  {{- include "offprint.podLabels" . | nindent 2 }}
{{- with (get .root.Values .component).podAnnotations }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end -}}

{{- define "offprint.podSpec" -}}
{{- $values := .root.Values -}}
{{- $own := get $values .component -}}
serviceAccountName: {{ include "offprint.serviceAccount" .root | quote }}
automountServiceAccountToken: false
{{- /* The variables that Kubernetes makes for a Service would have Offprint's prefix. */}}
enableServiceLinks: false
securityContext:
  {{- toYaml $values.podSecurityContext | nindent 2 }}
{{- with $values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
volumes:
  {{- /* It is on disk, since a tmpfs would count against the memory limit. */}}
  - name: scratch
    emptyDir: {sizeLimit: {{ quote $own.scratchSize }}}
  {{- with $values.extraVolumes }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
topologySpreadConstraints:
  - topologyKey: kubernetes.io/hostname
    maxSkew: 1
    whenUnsatisfiable: ScheduleAnyway
    labelSelector:
      matchLabels:
        {{- include "offprint.podLabels" . | nindent 8 }}
{{- range $field := list "nodeSelector" "tolerations" "affinity" }}
{{- with get $own $field }}
{{ $field }}:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end -}}
