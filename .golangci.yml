version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck and unused
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - gosec
    - lll
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
  settings:
    lll:
      line-length: 140
      tab-width: 4
    depguard:
      # Imports point down the map in CONTRIBUTING.md: each folder is denied those above it.
      # The API's side is also denied the renderer, which needs cgo, and the lowest folders are denied the stores.
      rules:
        app:
          files: ["**/internal/app/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
        api:
          files: ["**/internal/api/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
        ingest:
          files: ["**/internal/ingest/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
        delivery:
          files: ["**/internal/delivery/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
        upkeep:
          files: ["**/internal/upkeep/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
        worker:
          files: ["**/internal/worker/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
        render:
          files: ["**/internal/render/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/jobs
            - pkg: github.com/offprint-dev/offprint/storage
        source:
          files: ["**/internal/source/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
        dialect:
          files: ["**/internal/dialect/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
            - pkg: github.com/offprint-dev/offprint/internal/source
            - pkg: github.com/offprint-dev/offprint/jobs
            - pkg: github.com/offprint-dev/offprint/storage
        plan:
          files: ["**/internal/plan/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
            - pkg: github.com/offprint-dev/offprint/internal/source
            - pkg: github.com/offprint-dev/offprint/internal/dialect
            - pkg: github.com/offprint-dev/offprint/jobs
            - pkg: github.com/offprint-dev/offprint/storage
        base:
          files: ["**/internal/base/**", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
            - pkg: github.com/offprint-dev/offprint/internal/source
            - pkg: github.com/offprint-dev/offprint/internal/dialect
            - pkg: github.com/offprint-dev/offprint/internal/plan
            - pkg: github.com/offprint-dev/offprint/jobs
            - pkg: github.com/offprint-dev/offprint/storage
        public:
          files: ["**/jobs/*.go", "**/storage/*.go", "**/migrations/*.go", "**/client/*.go", "**/argumentlist/*.go", "!$test"]
          deny:
            - pkg: github.com/offprint-dev/offprint/internal/testkit
            - pkg: github.com/offprint-dev/offprint/internal/app
            - pkg: github.com/offprint-dev/offprint/internal/api
            - pkg: github.com/offprint-dev/offprint/internal/ingest
            - pkg: github.com/offprint-dev/offprint/internal/delivery
            - pkg: github.com/offprint-dev/offprint/internal/upkeep
            - pkg: github.com/offprint-dev/offprint/internal/worker
            - pkg: github.com/offprint-dev/offprint/internal/render
            - pkg: github.com/offprint-dev/offprint/internal/source
            - pkg: github.com/offprint-dev/offprint/internal/dialect
            - pkg: github.com/offprint-dev/offprint/internal/plan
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
      - path: (_test\.go|^bench/|^tools/|^internal/testkit/)
        linters: [gosec] # these start processes and draw seeded random numbers by design
      - path: ^internal/(render|testkit/testjxl)/
        linters: [gocritic]
        text: dupSubExpr # cgo writes 0 == 0 into its checks of pointers

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/offprint-dev/offprint]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
