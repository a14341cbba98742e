graphsub_library(state
  SOURCES command.cc definition.cc journal.cc machine.cc machine_cluster.cc producers.cc reports.cc
          router.cc subscriptions.cc subscriptions_calls.cc subscriptions_stored.cc
  PUBLIC graphsub_delivery
  PRIVATE spdlog::spdlog)
