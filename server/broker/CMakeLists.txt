find_package(ZLIB REQUIRED)

graphsub_library(broker
  SOURCES admission.cc archive.cc broker.cc committer.cc definition.cc feed.cc journal.cc
          machine.cc options.cc outbox.cc pipeline.cc producers.cc reports.cc router.cc subscriptions.cc
          machine_cluster.cc shard.cc subscriptions_stored.cc
  PUBLIC graphsub_codec graphsub_engine graphsub_records absl::any_invocable absl::btree
         absl::flat_hash_map prometheus-cpp::core Threads::Threads
  PRIVATE graphsub_version spdlog::spdlog ZLIB::ZLIB)
