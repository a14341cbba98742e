# graphsub_messages has the messages alone; graphsub_proto adds the gRPC stubs. Include them as
# "graphsub/v1/graphsub.pb.h" and "graphsub/v1/graphsub.grpc.pb.h".

set(api ${CMAKE_CURRENT_SOURCE_DIR}/graphsub/v1/graphsub.proto)
set(generated ${CMAKE_CURRENT_BINARY_DIR}/graphsub/v1/graphsub)
add_custom_command(
  OUTPUT ${generated}.pb.cc ${generated}.pb.h ${generated}.grpc.pb.cc ${generated}.grpc.pb.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}
          --cpp_out ${CMAKE_CURRENT_BINARY_DIR} --grpc_out ${CMAKE_CURRENT_BINARY_DIR}
          --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin> ${api}
  DEPENDS ${api})

graphsub_library(messages SOURCES ${generated}.pb.cc PUBLIC protobuf::libprotobuf)
target_include_directories(graphsub_messages SYSTEM PUBLIC
                           $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)

graphsub_library(proto SOURCES ${generated}.grpc.pb.cc PUBLIC graphsub_messages gRPC::grpc++)
# The stubs only forward calls, and optimizing their templates fully would double their build time.
target_compile_options(graphsub_proto PRIVATE -O1)
