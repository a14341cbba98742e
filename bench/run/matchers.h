#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "bench/matcher/budget.h"
#include "bench/matcher/matcher.h"
#include "core/engine.h"

namespace graphsub::bench {

// The server's own engine.
inline constexpr std::string_view kDefaultMatcher = "graphsub";

std::vector<std::string> MatcherNames();

// `budget` must outlive the matcher.
absl::StatusOr<std::unique_ptr<Matcher>> MakeMatcher(std::string_view name,
                                                     const EngineOptions& options, Budget& budget);

}  // namespace graphsub::bench
