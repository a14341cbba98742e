graphsub_test(client
  SOURCES data_test.cc library_test.cc
  LIBRARIES graphsub_client graphsub_connectors graphsub_e2e graphsub_client_files
  PROGRAMS graphsub-server)
