{{- $pod := dict "root" . "component" "worker" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "offprint.name" . }}-worker
  labels:
    {{- include "offprint.labels" . | nindent 4 }}
spec:
  {{- if not .Values.keda.enabled }}
  replicas: {{ .Values.worker.replicas }}
  {{- end }}
  {{- /* A worker answers before it has tried its sandbox, so a rollout waits to see that it stays up. */}}
  minReadySeconds: 10
  selector:
    matchLabels:
      {{- include "offprint.podLabels" $pod | nindent 6 }}
  template:
    metadata:
      {{- include "offprint.podMetadata" $pod | nindent 6 }}
    spec:
      {{- include "offprint.podSpec" $pod | nindent 6 }}
      {{- /* After the drain, a worker takes up to 15 seconds to record what it has finished. */}}
      terminationGracePeriodSeconds: {{ add .Values.drainSeconds 20 }}
      containers:
        - {{ include "offprint.container" $pod | indent 10 | trim }}
          ports:
            - {name: http, containerPort: 9090}
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
