#pragma once

// Starting a plan on a graph that is not empty. Its new stages begin without rows, and get them as
// ordinary changes: from the shared stages below them at once, and from the graph slice by slice.
// Transactions may come between the slices, and reach the new stages as they do all others, so the
// result is current whenever the last slice is done.

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "core/dataflow/dataflow.h"

namespace graphsub::core {

// The dataflow and the subscriber must outlive it. Not thread-safe.
class Loader {
 public:
  struct Options {
    bool wants_rows = true;  // Whether the subscriber is to be given the current result.
    bool sliced = false;     // If so, a shared stage with many rows is built anew, not replayed.
    uint64_t work_limit = Meter::kUnlimited;
  };

  // Joins the subscriber to the plan's last stage. Releasing that cancels the load.
  Loader(Dataflow& dataflow, const std::shared_ptr<const Plan>& plan,
         const std::map<std::string, Value, std::less<>>& parameters, Options options,
         Subscriber& subscriber);

  // Takes about `steps`, between transactions.
  void Continue(uint64_t steps, Scheduler::Deliver deliver);
  bool done() const { return started_ && scanning_.empty(); }
  bool exhausted() const { return meter_.exhausted(); }
  Usage usage() const { return {meter_.spent(), meter_.errors()}; }
  // Once it is done, lets other subscriptions share the new stages.
  void Finish();

 private:
  struct NewStage {
    Stage* stage = nullptr;
    bool takes_rows = false;
    bool gives_rows = false;
  };

  bool IsNew(const Stage* stage) const;
  void Start(std::vector<std::unique_ptr<SignedRows>>& replays, Scheduler::Deliver deliver);
  void Scan(uint64_t steps);
  Usage UsageOfNewStages() const;

  Dataflow& dataflow_;
  Subscriber& subscriber_;
  Options options_;
  Meter meter_;
  std::vector<NewStage> new_stages_;  // Inputs first.
  std::vector<Stage*> scanning_;
  bool started_ = false;
};

}  // namespace graphsub::core
