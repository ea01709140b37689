# A fleet on AWS with every part of the chart turned on. The tests render this file.
image:
  repository: registry.example.com/offprint
  tag: "1"

settings:
  OFFPRINT_NATS_URL: nats://nats.nats.svc:4222
  OFFPRINT_NATS_REPLICAS: 3
  OFFPRINT_S3_ENDPOINT: https://s3.eu-west-1.amazonaws.com
  OFFPRINT_S3_REGION: eu-west-1
  OFFPRINT_SOURCE_BUCKET: example-originals
  OFFPRINT_DERIVATIVE_BUCKET: example-derivatives

serviceAccount:
  annotations:
    eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/offprint

api:
  settings:
    OFFPRINT_PUBLIC: presets
    OFFPRINT_PUBLIC_URL: https://images.example.com
    OFFPRINT_TRUSTED_PROXIES: 10.0.0.0/16
    OFFPRINT_MAX_BACKLOG: 1000000
  secrets:
    OFFPRINT_SIGNING_KEY: {name: offprint, key: signing-key}

worker:
  settings:
    OFFPRINT_REQUIRE_SANDBOX: true

ingress:
  enabled: true
  className: traefik
  host: images.example.com
  tlsSecret: images-tls

monitoring:
  podMonitor: true
  alerts: true
  dashboard: true
  labels: {release: prometheus}

keda:
  enabled: true
  prometheusURL: http://prometheus-operated.monitoring.svc:9090
