graphsub_library(rpc
  SOURCES rpc_server.cc
  PUBLIC graphsub_access graphsub_broker
  PRIVATE graphsub_proto gRPC::grpc++_reflection spdlog::spdlog)
