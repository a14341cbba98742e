target_sources(graphsub PRIVATE input/connectors.cc input/flags.cc input/load.cc input/publish.cc
               input/report.cc)
target_link_libraries(graphsub PRIVATE graphsub_postgres_source)
set_source_files_properties(input/connectors.cc input/flags.cc PROPERTIES COMPILE_OPTIONS -O1)
