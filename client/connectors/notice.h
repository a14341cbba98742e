#pragma once

#include <functional>
#include <string>

namespace graphsub::client {

// Tells the user of something that a connector goes on after. Called on any thread.
using Notice = std::function<void(const std::string&)>;

}  // namespace graphsub::client
