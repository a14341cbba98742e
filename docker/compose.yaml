# The live demo: docker compose -f docker/compose.yaml up
# The log shows alerts, and the console is at http://localhost:7421/.
name: graphsub-demo

x-graphsub: &graphsub
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true

x-client: &client
  <<: *graphsub
  entrypoint: [bash, -c]
  environment:
    GRAPHSUB_SERVER: server:7420
  healthcheck:
    disable: true
  depends_on:
    server:
      condition: service_healthy
  volumes:
    - ../examples:/examples:ro

services:
  server:
    <<: *graphsub
    # Without TLS and tokens, so the ports are open only to this machine.
    command: [--insecure, "--http=0.0.0.0:7421"]
    ports:
      - 127.0.0.1:7420:7420
      - 127.0.0.1:7421:7421
    volumes:
      - data:/var/lib/graphsub

  stream:
    <<: *client
    command: ["/examples/live/stream | graphsub publish -"]

  alerts:
    <<: *client
    command: ["graphsub subscribe --file /examples/spam/pattern.cypher"]

volumes:
  data:
