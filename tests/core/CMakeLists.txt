graphsub_test(core SOURCES engine_test.cc graph_test.cc LIBRARIES graphsub_engine graphsub_graph)
