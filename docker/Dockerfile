# From the project's root: docker build -f docker/Dockerfile -t graphsub .

FROM debian:12-slim AS build
WORKDIR /src
COPY scripts scripts
RUN scripts/setup demo && apt-get install -qq --no-install-recommends dpkg-dev file
COPY . .
RUN --mount=type=cache,target=/root/.cache/ccache \
    cmake -G Ninja -B build -DGRAPHSUB_UNITY=ON && ninja -C build graphsub-server graphsub \
    && cpack --config build/CPackConfig.cmake -B /packages

FROM debian:12-slim
# A fixed id, so that a folder of the host can be made writable for it.
RUN useradd --uid 7420 --user-group --home-dir /var/lib/graphsub --shell /usr/sbin/nologin graphsub
COPY --from=build /packages/graphsub_*.deb /tmp/
RUN apt-get -qq update && DEBIAN_FRONTEND=noninteractive apt-get install -qq /tmp/graphsub_*.deb \
    ca-certificates tzdata --no-install-recommends && rm -rf /tmp/*.deb /var/lib/apt/lists/*
COPY docker/healthcheck /usr/local/bin/graphsub-healthcheck
USER 7420:7420
VOLUME /var/lib/graphsub
# Beyond loopback the server starts only with TLS and tokens, or with --insecure.
ENV GRAPHSUB_SERVER_DATA_DIR=/var/lib/graphsub GRAPHSUB_SERVER_LISTEN=0.0.0.0:7420
EXPOSE 7420
HEALTHCHECK --interval=10s --start-period=60s CMD ["graphsub-healthcheck"]
ENTRYPOINT ["graphsub-server"]
