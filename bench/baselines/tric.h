#pragma once

#include <memory>

#include "bench/baselines/relation.h"
#include "bench/matcher/budget.h"
#include "bench/matcher/matcher.h"

namespace graphsub::bench {

// TriC, or TriC+ with caching (section 4). `budget` must outlive the matcher.
std::unique_ptr<Matcher> MakeTric(Caching caching, Budget& budget);

}  // namespace graphsub::bench
