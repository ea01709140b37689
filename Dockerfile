FROM golang:1.26.8-bookworm AS build
WORKDIR /src
COPY scripts/install-packages scripts/
RUN scripts/install-packages build
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN go build -trimpath -o /out/ ./cmd/offprint ./cmd/worker && CGO_ENABLED=0 go build -trimpath -o /out/ ./cmd/api

FROM debian:12.12-slim
# curl is for health checks, and the font for text overlays.
RUN apt-get update && apt-get upgrade -y \
 && apt-get install -y --no-install-recommends libvips42 libavif15 ca-certificates curl fontconfig fonts-dejavu-core \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --create-home --home-dir /var/lib/offprint offprint
COPY --from=build /out/ /usr/local/bin/
USER 10001
WORKDIR /var/lib/offprint
ENV OFFPRINT_LISTEN=:8080 OFFPRINT_METRICS_LISTEN=:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=3s CMD ["curl", "-fsS", "http://127.0.0.1:8080/healthz"]
CMD ["api"]
