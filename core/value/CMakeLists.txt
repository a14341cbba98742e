graphsub_library(value
  SOURCES update.cc value.cc
  PUBLIC absl::hash absl::status absl::statusor absl::strings)
