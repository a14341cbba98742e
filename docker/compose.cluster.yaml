# Two shards of two replicas on three Kafka brokers: docker compose -f docker/compose.cluster.yaml up
# Then: export GRAPHSUB_SERVER=127.0.0.1:7430,127.0.0.1:7431,127.0.0.1:7432,127.0.0.1:7433
name: graphsub-cluster

x-kafka: &kafka
  image: apache/kafka:3.9.1
  restart: unless-stopped
  healthcheck:
    test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/9092"]
    interval: 3s
    start_period: 2m

x-kafka-settings: &kafka-settings
  KAFKA_PROCESS_ROLES: broker,controller
  KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka-1:9093,2@kafka-2:9093,3@kafka-3:9093
  KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
  KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
  KAFKA_LOG_DIRS: /var/lib/kafka/data

# Without TLS and tokens, so the ports are open only to this machine.
x-server: &server
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  # The first server creates the topic, with as many replicas as it finds brokers, up to three.
  depends_on:
    kafka-1: { condition: service_healthy }
    kafka-2: { condition: service_healthy }
    kafka-3: { condition: service_healthy }
  environment:
    GRAPHSUB_SERVER_KAFKA: kafka-1:9092,kafka-2:9092,kafka-3:9092
    GRAPHSUB_SERVER_SHARDS: 2

services:
  kafka-1:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 1
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka-1:9092
    volumes: ["kafka-1:/var/lib/kafka/data"]

  kafka-2:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 2
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka-2:9092
    volumes: ["kafka-2:/var/lib/kafka/data"]

  kafka-3:
    <<: *kafka
    environment:
      <<: *kafka-settings
      KAFKA_NODE_ID: 3
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka-3:9092
    volumes: ["kafka-3:/var/lib/kafka/data"]

  shard-0a:
    <<: *server
    command: [--insecure, --shard=0]
    ports: ["127.0.0.1:7430:7420"]
    volumes: ["shard-0a:/var/lib/graphsub"]

  shard-0b:
    <<: *server
    command: [--insecure, --shard=0]
    ports: ["127.0.0.1:7431:7420"]
    volumes: ["shard-0b:/var/lib/graphsub"]

  shard-1a:
    <<: *server
    command: [--insecure, --shard=1]
    ports: ["127.0.0.1:7432:7420"]
    volumes: ["shard-1a:/var/lib/graphsub"]

  shard-1b:
    <<: *server
    command: [--insecure, --shard=1]
    ports: ["127.0.0.1:7433:7420"]
    volumes: ["shard-1b:/var/lib/graphsub"]

volumes:
  kafka-1:
  kafka-2:
  kafka-3:
  shard-0a:
  shard-0b:
  shard-1a:
  shard-1b:
