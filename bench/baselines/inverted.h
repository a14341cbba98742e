#pragma once

#include <memory>

#include "bench/baselines/relation.h"
#include "bench/contender/budget.h"
#include "bench/contender/contender.h"

namespace graphsub::bench {

// INV (section 5.1) and INC (section 5.2), or their "+" forms with caching. `budget` must outlive
// the contender.
std::unique_ptr<Contender> MakeInv(Caching caching, Budget& budget);
std::unique_ptr<Contender> MakeInc(Caching caching, Budget& budget);

}  // namespace graphsub::bench
