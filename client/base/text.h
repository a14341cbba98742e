#pragma once

#include <string>
#include <string_view>

// Text from the graph is data. These functions write it so that it cannot steer a terminal: they
// escape control characters and those that reorder or break lines, and replace invalid UTF-8.

namespace graphsub::client {

bool IsUtf8(std::string_view text);

// Appends a JSON string, with its quotes.
void AppendJsonString(std::string_view text, std::string& out);

// `text` with the same escapes, but with quotes and backslashes as they are.
std::string Printable(std::string_view text);

// For messages: the start of `text`, as a JSON string.
std::string Quoted(std::string_view text);

}  // namespace graphsub::client
