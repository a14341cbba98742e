#include "tests/support/subject.h"

#include <algorithm>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "core/engine.h"
#include "core/pattern/parse.h"
#include "tests/support/convert.h"
#include "tests/support/recorder.h"
#include "tests/support/reference_timers.h"

namespace graphsub::test {
namespace {

Subject::Lines ToLines(const std::vector<std::string>& columns, const Rows& difference) {
  Subject::Lines lines;
  for (const auto& [row, count] : difference) {
    lines.insert(lines.end(), std::abs(count),
                 (count > 0 ? "+ " : "- ") + RowToJson(columns, row.as_list()));
  }
  SortLines(lines);
  return lines;
}

class ReferenceSubject final : public Subject {
 public:
  explicit ReferenceSubject(std::optional<Micros> retain) : graph_(retain) {}

  absl::StatusOr<Lines> Subscribe(const std::string& pattern,
                                  const Parameters& parameters) override {
    query_.reset();
    absl::StatusOr<syntax::CheckedQuery> query = Parse(pattern);
    if (!query.ok()) return query.status();
    if (absl::Status status = CheckParameters(*query, parameters); !status.ok()) return status;
    query_ = *std::move(query);
    parameters_ = parameters;
    timers_ = ReferenceTimers(*query_);
    result_.clear();
    return Advance();
  }

  absl::StatusOr<Lines> Apply(const UpdateBatch& transaction) override {
    for (size_t i = 0; i < transaction.size(); ++i) graph_.Apply(transaction[i]);
    return Advance();
  }

 private:
  Lines Advance() {
    if (!query_) return {};
    std::vector<std::string> columns;
    for (const syntax::Item& item : query_->clauses.back().items) {
      if (!item.hidden) columns.push_back(item.name);
    }
    const Rows before = std::exchange(
        result_,
        timers_.Advance(*Reference(graph_).Evaluate(*query_, parameters_), graph_.clock()));
    return ToLines(columns, Difference(before, result_));
  }

  ReferenceGraph graph_;
  std::optional<syntax::CheckedQuery> query_;
  Parameters parameters_;
  ReferenceTimers timers_;
  Rows result_;
};

class EngineSubject final : public Subject {
 public:
  explicit EngineSubject(std::optional<Micros> retain) : engine_({.retain = retain}) {}

  absl::StatusOr<Lines> Subscribe(const std::string& text, const Parameters& parameters) override {
    engine_.Unsubscribe(id_++);
    const absl::StatusOr<Pattern> pattern = Pattern::Compile(text);
    if (!pattern.ok()) return pattern.status();
    columns_ = pattern->columns();
    Recorder events;
    absl::Status status = engine_.Subscribe(id_, *pattern, parameters, &events);
    if (!status.ok()) return status;
    return Read(events);
  }

  absl::StatusOr<Lines> Apply(const UpdateBatch& transaction) override {
    Recorder events;
    engine_.Apply(transaction, events);
    return Read(events);
  }

 private:
  absl::StatusOr<Lines> Read(Recorder& events) const {
    const Rows difference = events.Take(id_, engine_.sequence());
    if (!events.Fault().empty()) return absl::InternalError(events.Fault());
    return ToLines(columns_, difference);
  }

  Engine engine_;
  SubscriptionId id_ = 1;
  std::vector<std::string> columns_;
};

}  // namespace

std::unique_ptr<Subject> MakeReferenceSubject(std::optional<Micros> retain) {
  return std::make_unique<ReferenceSubject>(retain);
}

std::unique_ptr<Subject> MakeEngineSubject(std::optional<Micros> retain) {
  return std::make_unique<EngineSubject>(retain);
}

void SortLines(Subject::Lines& lines) {
  std::ranges::sort(lines, {}, [](const std::string& line) {
    return std::pair(line.starts_with('+'), std::string_view(line));
  });
}

}  // namespace graphsub::test
