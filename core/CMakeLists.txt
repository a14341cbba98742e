add_subdirectory(value)
add_subdirectory(pattern)
