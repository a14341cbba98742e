find_package(ZLIB REQUIRED)

graphsub_library(client_files
  SOURCES byte_input.cc column_type.cc columns.cc decoder.cc json_source.cc json_splitter.cc
          layout.cc number.cc pattern_file.cc reader.cc roles.cc row_decoder.cc splitter.cc
          table_source.cc text_input.cc time_parser.cc words.cc
  PUBLIC graphsub_client_data
  PRIVATE graphsub_client_base absl::strings absl::time ZLIB::ZLIB)
