#pragma once

#include <functional>
#include <string>

namespace graphsub::server {

// A row often holds only a few ids. To draw it, the console needs the matches behind it.
//
// This gives a pattern that returns every vertex and edge of the MATCH clauses that `pattern`
// starts with, narrowed to one of its rows. The row comes in the parameters `cell 0`, `cell 1` and
// so on, of which `has_parameter` says which exist: a vertex as its id, an edge as the list of its
// ends, anything else as it is. An invalid pattern comes back unchanged.
std::string WitnessPattern(const std::string& pattern,
                           const std::function<bool(const std::string&)>& has_parameter);

}  // namespace graphsub::server
