#pragma once

// Some patterns are valid, yet can hardly mean what their author meant. They keep their meaning,
// and get a warning.

#include <string>
#include <string_view>
#include <vector>

#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// One line each, which starts with the place in `text`. At most a handful.
std::vector<std::string> FindWarnings(const CheckedQuery& query, std::string_view text);

}  // namespace graphsub::syntax
