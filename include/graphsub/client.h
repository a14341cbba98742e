#pragma once

// The C++ client library. Programs include this header alone: those behind it may move.

#include "client/cpp/client.h"  // IWYU pragma: export
