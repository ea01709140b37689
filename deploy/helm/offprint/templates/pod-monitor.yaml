{{- if .Values.monitoring.podMonitor -}}
{{- $token := required "monitoring.podMonitor needs secrets.OFFPRINT_API_TOKEN" .Values.secrets.OFFPRINT_API_TOKEN -}}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "offprint.name" . }}
  labels:
    {{- include "offprint.labels" . | fromYaml | merge (dict) .Values.monitoring.labels | toYaml | nindent 4 }}
spec:
  selector:
    matchLabels:
      {{- include "offprint.selector" . | nindent 6 }}
  podMetricsEndpoints:
    - port: http
      path: /metrics
      interval: {{ .Values.monitoring.interval }}
      authorization:
        credentials: {name: {{ quote $token.name }}, key: {{ quote $token.key }}}
      relabelings:
        - {targetLabel: job, replacement: {{ include "offprint.job" . | quote }}}
        - {targetLabel: component, sourceLabels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]}
{{- end }}
