# Runs at install time. In the source tree, headers name each other as "core/..." and "client/...",
# which a user's own folders could shadow. Installed, they say "graphsub/core/..." and so on.
function(graphsub_prefix_includes header)
  if(NOT IS_ABSOLUTE "${header}")
    set(header "${CMAKE_INSTALL_PREFIX}/${header}") # The prefix / arrives as an empty string.
  endif()
  file(READ "$ENV{DESTDIR}${header}" text)
  string(REGEX REPLACE "#include \"(client|core)/" "#include \"graphsub/\\1/" text "${text}")
  file(WRITE "$ENV{DESTDIR}${header}" "${text}")
endfunction()
