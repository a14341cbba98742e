#pragma once

// A rule is a durable subscription, seen as something to keep up to date rather than to read.

#include <cstdint>
#include <string>
#include <vector>

#include "client/cpp/subscription.h"

namespace graphsub::client {

struct Rule {
  std::string name;
  std::string pattern;
  Parameters parameters;
};

// What became of a subscription that was replaced or created.
struct Replacement {
  uint64_t sequence = 0;  // That of the replacement, or that at which a new subscription began.
  bool created = false;
  uint64_t added = 0;    // Rows that entered the result.
  uint64_t removed = 0;  // Rows that left it.
  std::vector<std::string> warnings;
};

struct ApplyOptions {
  bool prune = false;    // Drops every other durable subscription that the caller can list.
  bool dry_run = false;  // Checks the rules and reports, but changes nothing.
};

// What Client::Apply did, or would do, about one name.
struct RuleChange {
  enum class Action : uint8_t { kKeep, kCreate, kReplace, kDrop };

  std::string name;
  Action action = Action::kKeep;
  Replacement outcome;  // A dry run gives only its warnings.
};

}  // namespace graphsub::client
