# docs/kubernetes.md explains the chart, and docs/settings.md the variables.

image:
  # Required. No image is published: build the Dockerfile, and push it to a registry of yours.
  repository: ""
  tag: ""
  pullPolicy: IfNotPresent
  # Names of Secrets.
  pullSecrets: []

# Variables for the API and the workers alike. Those that are empty here are required, here or under secrets.
settings:
  OFFPRINT_NATS_URL: ""
  OFFPRINT_S3_ENDPOINT: ""
  OFFPRINT_SOURCE_BUCKET: ""
  OFFPRINT_DERIVATIVE_BUCKET: ""

# Variables that come from Secrets of yours. The chart makes no Secret.
secrets:
  OFFPRINT_API_TOKEN: {name: offprint, key: api-token}
  OFFPRINT_DATABASE_URL: {name: offprint, key: database-url}
  # Without these two, the service account's role is used.
  # OFFPRINT_S3_ACCESS_KEY: {name: offprint, key: s3-access-key}
  # OFFPRINT_S3_SECRET_KEY: {name: offprint, key: s3-secret-key}

# How long requests and renders may go on after SIGTERM. The pods' grace periods follow from it.
drainSeconds: 25

# For certificates, NATS credentials and fonts. Every pod gets them.
extraVolumes: []
extraVolumeMounts: []

serviceAccount:
  create: true
  name: ""
  annotations: {}

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}

api:
  replicas: 2
  settings: {}
  #   To let anyone have the variants that a preset names:
  #   OFFPRINT_PUBLIC: presets
  #   Name your ingress controller's addresses, or all clients count as one:
  #   OFFPRINT_TRUSTED_PROXIES: 10.0.0.0/16
  secrets: {}
  #   OFFPRINT_SIGNING_KEY: {name: offprint, key: signing-key}
  resources:
    requests: {cpu: 250m, memory: 512Mi}
    limits: {memory: 512Mi}
  # Disk for remote sources while they are fetched.
  scratchSize: 2Gi
  # With /healthz, cached variants are still served while PostgreSQL is down, but a pod gets requests while it starts.
  readinessPath: /readyz
  # How long a pod that is to stop goes on accepting, while the balancers learn of it.
  stopDelaySeconds: 5
  maxUnavailable: 1
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

worker:
  # Not used with keda.enabled.
  replicas: 2
  settings: {}
  #   Set this once the workers' log says "render processes are confined":
  #   OFFPRINT_REQUIRE_SANDBOX: true
  secrets: {}
  # A worker takes its slots and its memory budget from these limits.
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {cpu: "2", memory: 4Gi}
  # Disk for the masters (4 GiB), and for four originals (512 MiB each) a CPU. A pod that uses more is evicted.
  scratchSize: 12Gi
  maxUnavailable: 1
  podAnnotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}

service:
  type: ClusterIP
  port: 80
  annotations: {}

ingress:
  enabled: false
  className: ""
  host: ""
  tlsSecret: ""
  annotations: {}

monitoring:
  # These two need the Prometheus operator.
  podMonitor: false
  alerts: false
  # The labels by which your Prometheus selects them.
  labels: {}
  interval: 15s
  # A ConfigMap that Grafana's sidecar picks up.
  dashboard: false
  dashboardLabels: {grafana_dashboard: "1"}
  # The job label of Offprint's metrics. By default it is NAMESPACE/NAME, which the PodMonitor sets.
  job: ""

# Scales the workers on the backlog, which KEDA reads from Prometheus.
keda:
  enabled: false
  prometheusURL: ""
  # The name of a TriggerAuthentication, and its modes, such as bearer.
  authentication: ""
  authModes: ""
  minReplicas: 1
  maxReplicas: 20
  # How many queued and running tasks call for one worker. The lane that calls for more decides.
  tasksPerWorker:
    interactive: 4
    batch: 100
  scaleDownSeconds: 300
