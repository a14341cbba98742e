#pragma once

#include <string>

#include "server/broker/broker.h"

namespace graphsub::server {

// The server's metrics in Prometheus's text format. Thread-safe. It waits briefly for the engine,
// and leaves out the engine's own figures if that is busy.
std::string MetricsText(Broker& broker);

}  // namespace graphsub::server
