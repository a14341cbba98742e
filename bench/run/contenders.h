#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "bench/contender/budget.h"
#include "bench/contender/contender.h"
#include "core/engine.h"

namespace graphsub::bench {

// The server's own engine.
inline constexpr std::string_view kDefaultContender = "graphsub";

std::vector<std::string> ContenderNames();

// `budget` must outlive the contender.
absl::StatusOr<std::unique_ptr<Contender>> MakeContender(std::string_view name,
                                                         const EngineOptions& options,
                                                         Budget& budget);

}  // namespace graphsub::bench
