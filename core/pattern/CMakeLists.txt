graphsub_library(pattern
  SOURCES checker.cc cursor.cc error.cc lexer.cc parse.cc parse_atom.cc parse_clause.cc
          parse_operator.cc parse_path.cc projection.cc rewrite.cc rules.cc scope.cc
  PUBLIC graphsub_value)
