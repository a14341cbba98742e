#pragma once

#include <string>

namespace graphsub::server {

// Sends the log to standard error, one line an entry. `format` is "text" or "json".
void SetUpLogging(const std::string& format, const std::string& level);

}  // namespace graphsub::server
