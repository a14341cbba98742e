find_path(GRAPHSUB_PROTOZERO protozero/pbf_writer.hpp REQUIRED DOC "The headers of Protozero")

graphsub_library(codec
  SOURCES batch_decoder.cc errors.cc values.cc wire.cc
  PUBLIC graphsub_messages graphsub_value absl::cord absl::time)
target_include_directories(graphsub_codec SYSTEM PRIVATE ${GRAPHSUB_PROTOZERO})
