cmake_minimum_required(VERSION 3.25)
project(embedded LANGUAGES CXX)

find_package(graphsub 0.1 REQUIRED COMPONENTS engine)
add_executable(app main.cc)
target_link_libraries(app PRIVATE graphsub::engine)
