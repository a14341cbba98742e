#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace graphsub::test {

using Rules = std::map<std::string, std::vector<std::string>, std::less<>>;

// The forms that each `<name>` of PatternGenerator may take. Besides these rules there are
// <subquery>, and variables: <v> a vertex, <e> an edge, <es> a list of edges, <p> a path, and <n>,
// <t> and <any> for a WITH's numbers, times and other values.
const Rules& Grammar();

}  // namespace graphsub::test
