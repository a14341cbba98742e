graphsub_library(codec
  SOURCES batch_decoder.cc errors.cc values.cc wire.cc
  PUBLIC graphsub_messages graphsub_value absl::cord absl::time)
