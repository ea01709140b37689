# Stand-ins for the images that ../../Dockerfile and ../../compose.yaml name, for a machine that reaches no registry.
# Each behaves like the real image as far as those two files rely on it. They are for tests only; ./build makes them.
ARG DEBIAN_IMAGE

FROM ${DEBIAN_IMAGE} AS golang
COPY go /usr/local/go
# Go trusts what this machine trusts, since a module proxy behind a firewall often has a private authority.
COPY authorities.pem /usr/local/share/authorities.pem
ENV PATH=/usr/local/go/bin:/usr/sbin:/usr/bin GOPATH=/go GOTOOLCHAIN=local SSL_CERT_FILE=/usr/local/share/authorities.pem

FROM ${DEBIAN_IMAGE} AS services
RUN mkdir -p /etc/postgresql-common && echo 'create_main_cluster = false' > /etc/postgresql-common/createcluster.conf \
 && apt-get -qq update \
 && DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends postgresql-17 curl wget > /dev/null \
 && rm -rf /var/lib/apt/lists/*

FROM services AS postgres
COPY start-postgres /usr/local/bin/
ENV PATH=/usr/lib/postgresql/17/bin:/usr/local/bin:/usr/sbin:/usr/bin PGDATA=/var/lib/postgresql/data
RUN install -d -o postgres -g postgres -m 700 "$PGDATA"
USER postgres
STOPSIGNAL SIGINT
CMD ["start-postgres"]

FROM services AS nats
COPY nats-server /usr/local/bin/
ENTRYPOINT ["nats-server"]

FROM services AS minio
COPY minio /usr/local/bin/
ENTRYPOINT ["minio"]
