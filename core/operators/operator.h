#pragma once

// Everything that a pattern says beyond a fixed shape is a small operator over signed rows. Each
// turns the change in its inputs into the change in its output, at a cost that follows the change.

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/expression/evaluator.h"
#include "core/expression/meter.h"
#include "core/expression/rows.h"
#include "core/plan/plan.h"
#include "core/store/store.h"
#include "core/trie/instance.h"

namespace graphsub::core {

class Operator;

// The net change of each input in one update: no row comes with both signs.
using Inbox = std::array<std::vector<SignedRow>, 2>;
using ValueTest = absl::FunctionRef<bool(const Value&)>;

// What an operator is made from. It owns none of this, and all must outlive it.
struct Setting {
  const OperatorPlan& plan;
  Row constants;
  Operator* input;  // The first, if there is one.
  Store& store;
};

// After its meter is exhausted in Process or Load, an operator is fit only to be destroyed.
// Not thread-safe.
class Operator {
 public:
  // A match operator hands what the graph's changes give to `buffer`, ahead of Process.
  static std::unique_ptr<Operator> Make(const Setting& setting, MatchBuffer& buffer);

  explicit Operator(const Setting& setting) : setting_(setting) {}
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  virtual ~Operator() = default;

  // Appends the change to the output. Called at most once an update, after the graph has changed.
  virtual void Process(const Inbox& inbox, SignedRows& output, Meter& meter) = 0;

  // Appends the whole current output. Rows whose selector fails `wanted` may be left out.
  virtual void Replay(const ValueTest* wanted, SignedRows& output, Meter& meter) = 0;

  // An operator that remembers its inputs starts by being given all their rows.
  virtual bool remembers() const { return true; }
  virtual void Load(const Inbox& inbox, Meter& meter) {
    SignedRows discarded;
    Process(inbox, discarded, meter);
  }

  size_t width() const { return plan().width; }
  // When the clock alone will next change the output.
  virtual std::optional<Micros> NextChange() const { return std::nullopt; }
  // By how many rows, if it moves to `clock`.
  virtual uint64_t CountDue(Micros /*clock*/) const { return 0; }
  virtual std::span<const std::unique_ptr<Instance>> instances() const { return {}; }

 protected:
  const Setting& setting() const { return setting_; }
  const OperatorPlan& plan() const { return setting_.plan; }
  // The row's `key_columns`, valid until the next call with the same `buffer`.
  Row KeyOf(Row row, std::vector<Value>& buffer) const;
  // Spends what building or looking up a row of this operator costs, `rows` times.
  bool SpendRows(Meter& meter, uint64_t rows = 1) const;

 private:
  Setting setting_;
};

std::unique_ptr<Operator> MakeUnit(const Setting& setting);
std::unique_ptr<Operator> MakeMatch(const Setting& setting, MatchBuffer& buffer);
std::unique_ptr<Operator> MakeMap(const Setting& setting);
std::unique_ptr<Operator> MakeGate(const Setting& setting);
std::unique_ptr<Operator> MakeAggregate(const Setting& setting);
std::unique_ptr<Operator> MakeKeys(const Setting& setting);
std::unique_ptr<Operator> MakeOptional(const Setting& setting);
std::unique_ptr<Operator> MakeSubqueryCount(const Setting& setting);
std::unique_ptr<Operator> MakeShortest(const Setting& setting);

}  // namespace graphsub::core
