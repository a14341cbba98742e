add_subdirectory(cpp)
add_subdirectory(files)
add_subdirectory(connectors)
add_subdirectory(cli)
