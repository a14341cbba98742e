pkg_check_modules(LIBPQ REQUIRED IMPORTED_TARGET libpq)

graphsub_library(postgres_source
  SOURCES catalog.cc changes.cc connection.cc outbox.cc place.cc replication.cc rows.cc setup.cc
          source.cc values.cc
  PUBLIC graphsub_connectors
  PRIVATE graphsub_client_base absl::strings OpenSSL::Crypto PkgConfig::LIBPQ)
