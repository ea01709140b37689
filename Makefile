# Test servers and the linter are built once, outside the checkout.
TOOLS := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/offprint/bin
export PATH := $(TOOLS):$(PATH)

MINIO_VERSION := v0.0.0-20260212201848-7aac2a2c5b7c
VERSITYGW_VERSION := v1.8.0
LINT_VERSION := v2.15.0
# The chart's tests are a module of their own, with Helm and Kubernetes in it. These flags only shorten their build.
CHART_BUILD := CGO_ENABLED=0 GOFLAGS="'-gcflags=all=-N -l -dwarf=false'"
ARCHIVE := offprint-$(shell go env GOOS)-$(shell go env GOARCH)

.PHONY: build run demo stack test test-quick test-chart containers lint baseline fuzz chaos bench dist clean servers linter

build: ## Write bin/offprint, bin/api and bin/worker
	@scripts/install-packages
	go build -o bin/ ./cmd/offprint ./cmd/worker
	CGO_ENABLED=0 go build -o bin/ ./cmd/api

run: build ## Serve on 127.0.0.1:8080, with everything embedded
	exec bin/offprint serve

demo: build ## Render a generated picture into demo/
	@go run ./tools/demo

stack: build servers ## Run NATS, PostgreSQL, MinIO, an API and two workers as separate processes
	@go build -o bin/ ./tools/stack
	exec bin/stack

test: servers js/node_modules test-chart ## Run every test, against real servers
	@scripts/install-packages test
	go test -race -vet=off -parallel 4 -timeout 20m ./...

test-quick: ## Run the tests that need no server, in seconds
	@scripts/install-packages build
	go test -vet=off $$(go list -f '{{.ImportPath}} {{.TestImports}} {{.XTestImports}}' ./... | grep -v 'testkit/\(testenv\|stack\)' | cut -d' ' -f1)

test-chart: ## Lint and render the Helm chart
	cd deploy && $(CHART_BUILD) go test -vet=off .

containers: servers ## Build the image, start compose.yaml, and follow an upload; docs/containers.md has ARGS
	scripts/containers $(ARGS)

lint: linter js/node_modules ## Lint and type-check the Go and the JavaScript
	@scripts/install-packages
	go build ./...
	go vet ./...
	golangci-lint run
	cd deploy && $(CHART_BUILD) golangci-lint run
	cd js && npm run --silent lint && npm run --silent types

baseline: servers ## Record what the commit or tag RELEASE promises, for the tests in test/release
	@test -n '$(RELEASE)' || { echo 'Name the commit or tag: make baseline RELEASE=v1.0.0'; exit 2; }
	@scripts/install-packages test
	tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && git archive '$(RELEASE)' | tar -x -C "$$tree" && \
		go test ./test/release -count=1 -run '^TestRecordABaseline$$' -release '$(RELEASE)' -release-tree "$$tree"

fuzz: ## Fuzz each parser for FUZZTIME
	@scripts/install-packages
	@set -e; grep -rHo --include='*_test.go' '^func Fuzz[A-Za-z0-9]*' . | while IFS=': ' read -r file _ name; do \
		go test "$$(dirname "$$file")" -run '^$$' -fuzz "^$$name\$$" -fuzztime $(or $(FUZZTIME),30s); done

chaos: servers ## Break a real deployment under load, and audit it; ARGS=-help lists the options
	@scripts/install-packages
	go run ./tools/chaos $(ARGS)

bench: build ## Measure against sharp, nginx and vips; PHOTOS names a folder of JPEGs
	@scripts/install-packages bench
	cd bench && npm ci --silent
	go run ./bench -photos '$(PHOTOS)' $(ARGS)

dist: build ## Write an archive into dist/
	rm -rf dist && mkdir -p dist/$(ARCHIVE)
	cp -R bin/offprint bin/api bin/worker scripts/install-packages README.md LICENSE SECURITY.md docs deploy/helm dist/$(ARCHIVE)/
	scripts/linked-packages bin/offprint > dist/$(ARCHIVE)/libraries.txt
	tar -C dist -czf dist/$(ARCHIVE).tar.gz $(ARCHIVE) && rm -r dist/$(ARCHIVE)
	@echo "Wrote dist/$(ARCHIVE).tar.gz"

clean:
	rm -rf bin dist demo js/dist

# install NAME PACKAGE VERSION builds a tool, unless that version of it is there. Its flags only shorten the build.
install = go version -m '$(TOOLS)/$(1)' 2>/dev/null | grep -q 'mod.*$(3)' || \
	{ echo 'Building $(1) $(3); this happens once'; CGO_ENABLED=0 GOGC=400 GOBIN='$(TOOLS)' go install -gcflags='all=-l -dwarf=false' -ldflags=-s $(2)@$(3); }

js/node_modules: js/package-lock.json
	@scripts/install-packages test
	cd js && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error && touch node_modules

servers:
	@$(call install,minio,github.com/minio/minio,$(MINIO_VERSION))
	@$(call install,versitygw,github.com/versity/versitygw/cmd/versitygw,$(VERSITYGW_VERSION))
	@go build -o '$(TOOLS)/nats-server' github.com/nats-io/nats-server/v2

linter:
	@$(call install,golangci-lint,github.com/golangci/golangci-lint/v2/cmd/golangci-lint,$(LINT_VERSION))
