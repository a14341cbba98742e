graphsub_library(reference
  SOURCES convert.cc pattern_generator.cc reference.cc reference_aggregate.cc reference_graph.cc
          trial.cc update_generator.cc
  PUBLIC graphsub_client_data graphsub_pattern)
# Unlike other test code, the reference matcher runs millions of times.
set_source_files_properties(reference.cc reference_graph.cc PROPERTIES COMPILE_OPTIONS -O1)

if(TARGET graphsub_engine)
  graphsub_library(comparison
    SOURCES comparison.cc recorder.cc subject.cc
    PUBLIC graphsub_engine graphsub_reference)
endif()
