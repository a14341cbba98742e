#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/dataflow/scheduler.h"
#include "core/dataflow/stage.h"
#include "core/plan/plan.h"
#include "core/store/edge_demand.h"
#include "core/store/store.h"

namespace graphsub::core {

// Owns the stages of all subscriptions. Plans that begin alike share those stages, so a thousand
// thresholds on one count keep one count. The store must outlive it. Not thread-safe.
class Dataflow {
 public:
  using Parameters = std::map<std::string, Value, std::less<>>;

  explicit Dataflow(Store& store) : store_(store) {}
  Dataflow(const Dataflow&) = delete;
  Dataflow& operator=(const Dataflow&) = delete;
  ~Dataflow();

  // The stage for each operator of the plan. New ones are appended to `created`, and must be loaded
  // before the next update. The last lasts until Release finds it unused.
  std::vector<Stage*> Build(const std::shared_ptr<const Plan>& plan, const Parameters& parameters,
                            std::vector<Stage*>& created, Meter& meter);
  // Gives a new stage the current rows of its inputs.
  void Load(Stage& stage, Meter& meter);
  // Destroys the stage if it is unused, and then likewise its inputs.
  void Release(Stage& stage);

  // The stage for each operator of a subscriber's plan.
  static std::vector<Stage*> StagesOf(const Subscriber& subscriber);

  // Whether to keep track of which edges the stages could use.
  void TrackDemand(bool track);
  const EdgeDemand* demand() const { return demand_ ? &*demand_ : nullptr; }

  Scheduler& scheduler() { return scheduler_; }
  size_t size() const { return stages_.size(); }

 private:
  struct ByKey {
    using is_transparent = void;

    static StageKey KeyOf(const StageKey& key) { return key; }
    static StageKey KeyOf(const std::unique_ptr<Stage>& stage) { return stage->key(); }
    size_t operator()(const auto& stage) const { return absl::HashOf(KeyOf(stage)); }
    bool operator()(const auto& a, const auto& b) const { return KeyOf(a) == KeyOf(b); }
  };

  void CountDemand(const Stage& stage, int count);

  Store& store_;
  Scheduler scheduler_;
  std::optional<EdgeDemand> demand_;
  absl::flat_hash_set<std::unique_ptr<Stage>, ByKey, ByKey> stages_;
};

}  // namespace graphsub::core
