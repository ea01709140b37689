{{- range $component := list "api" "worker" }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "offprint.name" $ }}-{{ $component }}
  labels:
    {{- include "offprint.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ (get $.Values $component).maxUnavailable }}
  {{- /* While PostgreSQL is down no API is ready, and that must not hold up the draining of a node. */}}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "offprint.podLabels" (dict "root" $ "component" $component) | nindent 6 }}
{{- end }}
