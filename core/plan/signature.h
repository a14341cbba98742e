#pragma once

#include <string>

#include "core/plan/plan.h"

namespace graphsub::core {

// Text that is equal for two operators only if they do the same, given equal constants and
// inputs. It leaves out names and the constants' values, so that patterns which differ only in
// how they are written share their work.
std::string SignatureOf(const OperatorPlan& plan);

}  // namespace graphsub::core
