#pragma once

// The engine as a library. Programs include this header alone: those behind it may move.

#include "core/engine.h"        // IWYU pragma: export
#include "core/value/format.h"  // IWYU pragma: export
