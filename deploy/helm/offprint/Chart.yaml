apiVersion: v2
name: offprint
description: Offprint's API and workers, against a PostgreSQL, a NATS and an S3 store of your own
type: application
version: 0.1.0
kubeVersion: ">=1.27.0-0"
home: https://github.com/offprint-dev/offprint
