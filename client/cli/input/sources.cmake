target_sources(graphsub PRIVATE input/connectors.cc input/flags.cc input/load.cc input/publish.cc)
set_source_files_properties(input/connectors.cc input/flags.cc PROPERTIES COMPILE_OPTIONS -O1)
