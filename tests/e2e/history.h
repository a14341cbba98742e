#pragma once

// A record of all that clients sent and saw during a run, and a judge of it. The judge replays the
// acknowledged updates on a plain set of edges and evaluates each pattern from scratch, so it
// shares nothing with the server.

#include <compare>
#include <cstdint>
#include <functional>
#include <optional>
#include <ostream>
#include <set>
#include <string>
#include <vector>

namespace graphsub::history {

struct Edge {
  std::string type;
  std::string src;
  std::string dst;

  friend std::strong_ordering operator<=>(const Edge&, const Edge&) = default;
};

struct Change {
  Edge edge;
  bool deletes = false;
  bool continues = false;       // The next one is in the same transaction.
  std::optional<int64_t> tick;  // In seconds, in place of an edge.
};

// A pattern over the edges of one type, and what it means.
struct Model {
  std::string pattern;
  std::string type;
  using Rows = std::function<std::vector<std::string>(const std::set<Edge>&)>;
  Rows rows;
  // In seconds: its FOR and its HOLD. It has both or neither.
  int64_t delay = 0;
  int64_t hold = 0;
  // What it may be replaced with.
  std::string other_pattern;
  Rows other_rows;
};

struct Batch {
  struct Answer {
    uint64_t first_sequence = 0;
    uint64_t last_sequence = 0;
    bool duplicate = false;
  };

  std::string producer;
  uint64_t number = 0;
  std::vector<Change> changes;
  std::vector<Answer> answers;  // One for each attempt that got one. A run ends with at least one.
};

struct Note {
  enum class Kind : uint8_t { kAdded, kRemoved, kSynced, kProgress };

  Kind kind = Kind::kAdded;
  uint64_t sequence = 0;
  std::string row;
  bool snapshot = false;
  bool end_of_sequence = false;
};

// What one call saw of one subscription, in order. It may break off anywhere.
struct Session {
  std::string name;
  size_t model = 0;
  std::optional<uint64_t> after;  // Otherwise it asked for the snapshot.
  std::vector<Note> notes;
  bool to_the_end = false;  // It claims to have seen everything up to the final sequence.
};

struct Restart {
  uint64_t seen = 0;       // The greatest sequence acknowledged or notified before it.
  uint64_t recovered = 0;  // The server's sequence after it.
};

// Replacing is not idempotent, so each attempt that got no answer may have taken a sequence too.
struct Replacement {
  std::string name;
  bool other = false;  // With the model's other pattern, or else with its first.
  uint64_t unanswered = 0;
  uint64_t sequence = 0;  // Of the last attempt.
};

struct History {
  std::vector<Batch> batches;
  std::vector<Replacement> replacements;  // Of one subscription, in order.
  std::vector<Session> sessions;
  std::vector<Restart> restarts;
  uint64_t final_sequence = 0;
  uint64_t final_edges = 0;
};

struct Violation {
  std::string guarantee;  // Ordered, Complete, Atomic, Progress, Durable, Resumable or Idempotent.
  std::string detail;

  friend std::ostream& operator<<(std::ostream& out, const Violation& violation) {
    return out << violation.guarantee << ": " << violation.detail;
  }
};

// At most one violation for each session, since one fault causes many.
std::vector<Violation> Check(const History& history, const std::vector<Model>& models);

}  // namespace graphsub::history
