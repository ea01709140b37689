version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck and unused
  enable:
    - bodyclose
    - errorlint
    - gocritic
    - gosec
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
  settings:
    misspell:
      ignore-rules: [cancelled, cancelling]
    nolintlint:
      require-explanation: true
      require-specific: true
    gosec:
      excludes:
        - G115 # sizes cross into C and binary headers throughout, after the limits have been checked
        - G304 # files are named by the operator, or by the worker itself
  exclusions:
    presets: [std-error-handling]
    rules:
      - path: (_test\.go|^bench/|^tools/|^internal/(stack|test\w+)/)
        linters: [gosec] # these start processes and draw seeded random numbers by design

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/offprint-dev/offprint]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
