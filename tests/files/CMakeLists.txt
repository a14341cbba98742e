find_package(ZLIB REQUIRED)

graphsub_test(files
  SOURCES graph_files_test.cc load.cc records_test.cc table_test.cc text_test.cc
  LIBRARIES graphsub_client_files absl::strings ZLIB::ZLIB)
