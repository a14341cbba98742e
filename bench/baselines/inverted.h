#pragma once

#include <memory>

#include "bench/baselines/relation.h"
#include "bench/matcher/budget.h"
#include "bench/matcher/matcher.h"

namespace graphsub::bench {

// INV (section 5.1) and INC (section 5.2), or their "+" forms with caching. `budget` must outlive
// the matcher.
std::unique_ptr<Matcher> MakeInv(Caching caching, Budget& budget);
std::unique_ptr<Matcher> MakeInc(Caching caching, Budget& budget);

}  // namespace graphsub::bench
