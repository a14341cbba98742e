#pragma once

#include <memory>

#include "bench/baselines/relation.h"
#include "bench/contender/budget.h"
#include "bench/contender/contender.h"

namespace graphsub::bench {

// TriC, or TriC+ with caching (section 4). `budget` must outlive the contender.
std::unique_ptr<Contender> MakeTric(Caching caching, Budget& budget);

}  // namespace graphsub::bench
