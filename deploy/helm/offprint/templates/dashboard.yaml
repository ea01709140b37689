{{- if .Values.monitoring.dashboard -}}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "offprint.name" . }}-dashboard
  labels:
    {{- include "offprint.labels" . | fromYaml | merge (dict) .Values.monitoring.dashboardLabels | toYaml | nindent 4 }}
data:
  offprint.json: |
    {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
