find_package(ZLIB REQUIRED)

graphsub_test(files
  SOURCES load.cc table_test.cc text_test.cc
  LIBRARIES graphsub_client_files absl::strings ZLIB::ZLIB)
