find_package(OpenSSL REQUIRED COMPONENTS Crypto)

graphsub_library(access
  SOURCES authenticator.cc
  PUBLIC absl::statusor
  PRIVATE graphsub_codec OpenSSL::Crypto)
