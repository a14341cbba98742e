graphsub_library(e2e SOURCES proxy.cc server_process.cc PUBLIC pthread)
