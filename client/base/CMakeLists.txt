# What all of the client's folders share. Its headers are not public.
graphsub_library(client_base SOURCES backoff.cc text.cc PRIVATE absl::strings)
