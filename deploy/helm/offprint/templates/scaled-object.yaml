{{- if .Values.keda.enabled -}}
{{- $keda := .Values.keda -}}
{{- if gt (int $keda.minReplicas) (int $keda.maxReplicas) }}{{ fail "keda.minReplicas is more than keda.maxReplicas" }}{{ end -}}
{{- if not (or .Values.monitoring.podMonitor .Values.monitoring.job) -}}
  {{- fail "keda.enabled needs metrics: set monitoring.podMonitor, or name the job of your own scrape in monitoring.job" -}}
{{- end -}}
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: {{ include "offprint.name" . }}-worker
  labels:
    {{- include "offprint.labels" . | nindent 4 }}
spec:
  scaleTargetRef:
    name: {{ include "offprint.name" . }}-worker
  minReplicaCount: {{ $keda.minReplicas }}
  maxReplicaCount: {{ $keda.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: {{ $keda.scaleDownSeconds }}
  triggers:
    {{- range $lane, $tasks := $keda.tasksPerWorker }}
    {{- $labels := printf "{job=%q, lane=%q}" (include "offprint.job" $) $lane }}
    - type: prometheus
      name: {{ $lane }}
      metadata:
        serverAddress: {{ required "keda.prometheusURL is required with keda.enabled" $keda.prometheusURL | quote }}
        {{- /* Every process reports the whole deployment, hence max. */}}
        query: {{ printf "max(offprint_backlog_tasks%s + offprint_running_tasks%s)" $labels $labels | quote }}
        threshold: {{ int $tasks | quote }}
        {{- /* No data means that PostgreSQL or the scrape is down, and not that the work is done. */}}
        ignoreNullValues: "false"
        {{- with $keda.authModes }}
        authModes: {{ quote . }}
        {{- end }}
      {{- with $keda.authentication }}
      authenticationRef:
        name: {{ quote . }}
      {{- end }}
    {{- end }}
{{- end }}
