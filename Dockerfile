ARG GO_IMAGE=golang:1.26.8-trixie
ARG DEBIAN_IMAGE=debian:13-slim

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY scripts/install-packages scripts/
RUN scripts/install-packages build
COPY . .
# What `offprint version` and the log report.
ARG VERSION=
RUN --mount=type=cache,id=offprint-modules,target=/go/pkg/mod \
    --mount=type=cache,id=offprint-objects,target=/root/.cache/go-build \
    go build -trimpath -buildvcs=false -o /out/ \
      -ldflags="-s -X github.com/offprint-dev/offprint/internal/base/version.given=${VERSION}" \
      ./cmd/offprint ./cmd/api ./cmd/worker

FROM ${DEBIAN_IMAGE}
# libvips brings the other libraries that the worker links. curl is for health checks, and the font for text.
# Nothing here needs to gain privileges, so no program keeps a set-user-ID or set-group-ID bit.
RUN apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq upgrade -y > /dev/null \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends \
      libvips42t64 libavif16 libheif-plugin-aomenc libheif-plugin-dav1d libheif-plugin-libde265 libheif-plugin-x265 \
      ca-certificates curl fontconfig fonts-dejavu-core > /dev/null \
 && rm -rf /var/lib/apt/lists/* /var/cache/debconf/*-old /var/log/* \
 && find / -xdev -type f -perm /6000 -exec chmod ug-s {} + \
 && useradd --uid 10001 --user-group --no-log-init --home-dir /var/lib/offprint offprint \
 && install -d -o offprint -g offprint /var/lib/offprint
COPY --from=build /out/ /usr/local/bin/
USER 10001:10001
WORKDIR /var/lib/offprint
# Scratch files go here. As a volume it can be written under a read-only root, and unlike a tmpfs it takes no memory.
VOLUME /var/lib/offprint
ENV TMPDIR=/var/lib/offprint OFFPRINT_LISTEN=:8080 OFFPRINT_METRICS_LISTEN=:9090
EXPOSE 8080 9090
# An API answers on the first port, and a worker on the second.
HEALTHCHECK --interval=10s --timeout=3s \
  CMD curl -fs http://127.0.0.1:8080/healthz || curl -fsS http://127.0.0.1:9090/healthz
CMD ["api"]
