#pragma once

// A backtest runs rules on the server's own engine, but in this process and from an empty graph.
// The engine is deterministic, so it gives the events that a new server would.

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cpp/data/event.h"
#include "client/cpp/data/update.h"
#include "client/cpp/rules.h"

namespace graphsub::client {

// Each is the server's option of the same name, with its default.
struct BacktestOptions {
  std::optional<uint64_t> work_limit;
  std::optional<Duration> retain;
  bool clock_follows_ticks = false;
  Duration max_future = std::chrono::days(1);  // 0 for no bound.
};

struct RuleReport {
  std::string name;
  uint64_t added = 0;
  uint64_t removed = 0;
  uint64_t work = 0;  // In steps. Shared work counts in full for each rule.
  uint64_t expression_errors = 0;
  std::vector<std::string> warnings;
  absl::Status error;  // Why it ended early, if it did.
};

struct BacktestReport {
  uint64_t updates = 0;
  uint64_t merged_edges = 0;
  uint64_t late_edges = 0;
  std::vector<RuleReport> rules;
};

// Not thread-safe.
class Backtest {
 public:
  // Its error stops the backtest: the call under way returns it.
  using EventHandler = std::function<absl::Status(const Event&)>;

  // Without `on_event`, events are only counted.
  Backtest(const BacktestOptions& options, EventHandler on_event);
  ~Backtest();

  // Call it for every rule, then Start, then Add for every update, then Flush.
  absl::Status AddRule(const Rule& rule);
  // Hands over each rule's result on the empty graph, and its kSynced event.
  absl::Status Start();
  // InvalidArgument if a server would refuse the time or a value of `update`, which must have
  // passed Validate. Its whole transaction is then left out. Events may wait for later updates.
  absl::Status Add(const Update& update);
  // Applies all whole transactions.
  absl::Status Flush();

  BacktestReport Report() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace graphsub::client
