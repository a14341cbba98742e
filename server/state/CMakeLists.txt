find_package(OpenSSL REQUIRED COMPONENTS Crypto)

graphsub_library(state
  SOURCES command.cc definition.cc evicted_producers.cc journal.cc machine.cc machine_cluster.cc producers.cc reports.cc
          event_writer.cc subscriptions.cc subscriptions_calls.cc subscriptions_stored.cc
  PUBLIC graphsub_delivery
  PRIVATE OpenSSL::Crypto spdlog::spdlog)
