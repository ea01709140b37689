{{- $pod := dict "root" . "component" "api" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "offprint.name" . }}-api
  labels:
    {{- include "offprint.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.api.replicas }}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      {{- include "offprint.podLabels" $pod | nindent 6 }}
  template:
    metadata:
      {{- include "offprint.podMetadata" $pod | nindent 6 }}
    spec:
      {{- include "offprint.podSpec" $pod | nindent 6 }}
      terminationGracePeriodSeconds: {{ add .Values.api.stopDelaySeconds .Values.drainSeconds 10 }}
      containers:
        - {{ include "offprint.container" $pod | indent 10 | trim }}
          ports:
            - {name: http, containerPort: 8080}
          readinessProbe:
            httpGet: {path: {{ .Values.api.readinessPath }}, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          lifecycle:
            preStop:
              exec:
                command: [sleep, {{ quote .Values.api.stopDelaySeconds }}]
