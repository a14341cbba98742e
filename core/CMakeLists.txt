add_subdirectory(value)
