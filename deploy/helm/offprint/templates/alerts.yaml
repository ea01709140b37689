{{- if .Values.monitoring.alerts -}}
{{- $rules := .Files.Get "files/alerts.yaml" | replace `job="offprint"` (printf "job=%q" (include "offprint.job" .)) -}}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "offprint.name" . }}
  labels:
    {{- include "offprint.labels" . | fromYaml | merge (dict) .Values.monitoring.labels | toYaml | nindent 4 }}
spec:
  {{- $rules | fromYaml | toYaml | nindent 2 }}
{{- end }}
