{{/* The name leaves room for a suffix, and for the prefix that KEDA gives its autoscaler. */}}
{{- define "offprint.name" -}}
{{- $name := contains "offprint" .Release.Name | ternary .Release.Name (print .Release.Name "-offprint") -}}
{{- $name | trunc 47 | trimSuffix "-" -}}
{{- end -}}

{{- define "offprint.selector" -}}
app.kubernetes.io/name: offprint
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "offprint.labels" -}}
{{ include "offprint.selector" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ .Chart.Name }}-{{ .Chart.Version | replace "+" "_" }}
{{- end -}}

{{- define "offprint.serviceAccount" -}}
{{- $account := .Values.serviceAccount -}}
{{- $account.name | default ($account.create | ternary (include "offprint.name" .) "default") -}}
{{- end -}}

{{- define "offprint.job" -}}
{{- .Values.monitoring.job | default (print .Release.Namespace "/" (include "offprint.name" .)) -}}
{{- end -}}
