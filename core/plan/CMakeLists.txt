graphsub_library(plan
  SOURCES bounds.cc join_notes.cc guards.cc lowering.cc planner.cc shape_analysis.cc shape_builder.cc signature.cc stream.cc syntax_tools.cc
          variable_reads.cc vetting.cc
  PUBLIC graphsub_expression graphsub_pattern)
