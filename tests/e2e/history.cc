#include "tests/e2e/history.h"

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "absl/strings/str_cat.h"

namespace graphsub::history {
namespace {

using Rows = std::vector<std::string>;  // Sorted.
using Verdict = std::optional<Violation>;

struct Difference {
  Rows removed;
  Rows added;
};
// A subscription's first result, and the sequences at which that changes.
struct Timeline {
  Rows snapshot;
  std::map<uint64_t, Difference> changes;
};

// The edges of one type and the clock, after a transaction or a replacement that may matter to
// them.
struct Moment {
  uint64_t sequence = 0;
  const std::set<Edge>* edges = nullptr;
  std::optional<int64_t> clock;
  const Replacement* replacement = nullptr;  // The latest so far.
  bool replaces = false;
};
struct Chronicle {
  std::set<std::set<Edge>> graphs;
  std::vector<Moment> moments;
};

template <typename... Parts>
Violation Broken(const char* guarantee, const Parts&... parts) {
  return {guarantee, absl::StrCat(parts...)};
}

Rows Minus(const Rows& a, const Rows& b) {
  Rows rest;
  std::ranges::set_difference(a, b, std::back_inserter(rest));
  return rest;
}

Verdict CheckAnswers(const Batch& batch) {
  const std::string name = absl::StrCat("batch ", batch.number, " of ", batch.producer);
  if (batch.answers.empty()) return Broken("Durable", name, " was never acknowledged");
  const Batch::Answer& first = batch.answers.front();
  if (first.last_sequence + 1 - first.first_sequence != batch.changes.size()) {
    return Broken("Idempotent", name, " did not get one sequence for each update");
  }
  for (size_t i = 1; i < batch.answers.size(); ++i) {
    if (batch.answers[i].first_sequence != first.first_sequence || !batch.answers[i].duplicate) {
      return Broken("Idempotent", name, " was applied again");
    }
  }
  return std::nullopt;
}

// Puts the updates in the order of their sequences, each of which must be used exactly once. Null
// stands for a replacement.
Verdict Arrange(const History& history, std::vector<const Change*>& changes) {
  std::multimap<uint64_t, const Batch*> by_sequence;
  for (const Batch& batch : history.batches) {
    if (Verdict verdict = CheckAnswers(batch)) return verdict;
    by_sequence.emplace(batch.answers.front().first_sequence, &batch);
  }
  uint64_t unanswered = 0;
  for (const Replacement& replacement : history.replacements) {
    by_sequence.emplace(replacement.sequence, nullptr);
    unanswered += replacement.unanswered;
  }
  std::map<std::string, uint64_t> numbers;
  for (const auto& [first, batch] : by_sequence) {
    if (first <= changes.size()) return Broken("Durable", "sequence ", first, " was given twice");
    for (; first > changes.size() + 1 && unanswered > 0; --unanswered) changes.push_back(nullptr);
    if (first > changes.size() + 1) break;
    if (batch == nullptr) {
      changes.push_back(nullptr);
      continue;
    }
    if (std::exchange(numbers[batch->producer], batch->number) >= batch->number) {
      return Broken("Ordered", "batch ", batch->number, " of ", batch->producer, " came late");
    }
    for (const Change& change : batch->changes) changes.push_back(&change);
  }
  if (changes.size() < history.final_sequence) {
    return Broken("Idempotent", "sequence ", changes.size() + 1, " is in no batch's answer");
  }
  if (changes.size() > history.final_sequence) {
    return Broken("Durable", "acknowledged sequence ", changes.size(), " is lost");
  }
  return std::nullopt;
}

void Apply(const Change* change, std::set<Edge>& edges) {
  if (change == nullptr || change->tick) return;
  if (change->deletes) {
    edges.erase(change->edge);
  } else {
    edges.insert(change->edge);
  }
}

void Retrace(const History& history, const std::vector<const Change*>& changes,
             const std::string& type, Chronicle& chronicle) {
  std::set<Edge> edges;
  Moment now = {.edges = &*chronicle.graphs.emplace().first};
  chronicle.moments.push_back(now);
  bool changed = false;
  for (const Change* change : changes) {
    ++now.sequence;
    now.replaces = change == nullptr;
    if (change == nullptr) {
      // Unanswered attempts come before the answered one of the same pattern.
      const auto next =
          std::ranges::lower_bound(history.replacements, now.sequence, {}, &Replacement::sequence);
      if (next != history.replacements.end()) now.replacement = &*next;
    } else if (change->tick) {
      now.clock = std::max(now.clock, change->tick);
    } else if (change->edge.type == type) {
      Apply(change, edges);
    } else if (!changed) {
      continue;
    }
    changed = change != nullptr && change->continues;
    if (changed) continue;
    now.edges = &*chronicle.graphs.insert(edges).first;
    chronicle.moments.push_back(now);
  }
}

// What FOR and HOLD make of the rows that a pattern gives.
class Timers {
 public:
  explicit Timers(const Model& model) : model_(model) {}

  Rows Step(const Rows& given, std::optional<int64_t> clock) {
    for (const std::string& row : given) rows_.try_emplace(row);
    Rows shown;
    for (auto& [row, state] : rows_) {
      if (std::ranges::binary_search(given, row) == state.shown) {
        state.since.reset();
      } else if (!state.since) {
        state.since = clock;
      } else if (*clock - *state.since >= (state.shown ? model_.hold : model_.delay)) {
        state = {.shown = !state.shown};
      }
      if (state.shown) shown.push_back(row);
    }
    return shown;
  }

  // HOLD is for a row that its own pattern stops giving, not for one that a new pattern never gave.
  void Replace(const Rows& given) {
    std::erase_if(rows_, [&](const auto& entry) {
      return !entry.second.since && !std::ranges::binary_search(given, entry.first);
    });
  }

 private:
  struct State {
    bool shown = false;
    std::optional<int64_t> since;  // The pattern has said the opposite from then on.
  };

  const Model& model_;
  std::map<std::string, State> rows_;
};

Timeline Evaluate(const Model& model, const Chronicle& chronicle, const std::string& name,
                  uint64_t start, uint64_t end) {
  Timers timers(model);
  const auto result = [&](const Moment& moment) {
    const Replacement* replacement = moment.replacement;
    const bool other = replacement != nullptr && replacement->other && replacement->name == name;
    Rows rows = (other ? model.other_rows : model.rows)(*moment.edges);
    std::ranges::sort(rows);
    if (moment.replaces && replacement != nullptr && replacement->name == name)
      timers.Replace(rows);
    return model.delay == 0 ? rows : timers.Step(rows, moment.clock);
  };
  auto moment = std::ranges::upper_bound(chronicle.moments, start, {}, &Moment::sequence);
  Timeline timeline = {.snapshot = result(*std::prev(moment))};
  for (Rows before = timeline.snapshot;
       moment != chronicle.moments.end() && moment->sequence <= end; ++moment) {
    Rows after = result(*moment);
    if (after != before)
      timeline.changes[moment->sequence] = {Minus(before, after), Minus(after, before)};
    before = std::move(after);
  }
  return timeline;
}

// The sequence at which its subscription began, if the session shows that.
std::optional<uint64_t> StartOf(const Session& session) {
  const auto synced = std::ranges::find(session.notes, Note::Kind::kSynced, &Note::kind);
  if (session.after || synced == session.notes.end()) return std::nullopt;
  return synced->sequence;
}

bool IsRow(const Note& note) {
  return note.kind == Note::Kind::kAdded || note.kind == Note::Kind::kRemoved;
}

// What can be judged without knowing the right rows.
Verdict CheckOrder(const Session& session) {
  const Note* previous = nullptr;
  std::optional<uint64_t> progress;
  bool synced = false;
  for (const Note& note : session.notes) {
    if (note.kind == Note::Kind::kProgress) {
      if (!synced || note.sequence < progress) {
        return Broken("Progress", "progress ", note.sequence, " is early or goes back");
      }
      progress = note.sequence;
      continue;
    }
    if (IsRow(note) ? note.snapshot == synced : synced) {
      return Broken("Ordered", "the snapshot, and only it, must come before synced");
    }
    if (previous != nullptr && note.sequence < previous->sequence) {
      return Broken(IsRow(*previous) || !session.after ? "Ordered" : "Resumable", "sequence ",
                    note.sequence, " comes after ", previous->sequence);
    }
    if (previous != nullptr && note.sequence == previous->sequence &&
        previous->kind == Note::Kind::kAdded && note.kind == Note::Kind::kRemoved) {
      return Broken("Ordered", "a removal follows an addition at ", note.sequence);
    }
    if (note.sequence <= progress) {
      return Broken("Progress", "an event of ", note.sequence, " follows progress ", *progress);
    }
    synced |= note.kind == Note::Kind::kSynced;
    previous = &note;
  }
  return std::nullopt;
}

// Follows one session along its pattern's timeline.
class Follower {
 public:
  Follower(const Session& session, const Timeline& timeline)
      : session_(session), timeline_(timeline) {}

  Verdict Run(uint64_t final_sequence) {
    for (const Note& note : session_.notes) {
      Verdict verdict;
      if (note.snapshot) {
        snapshot_.push_back(note.row);
      } else if (note.kind == Note::Kind::kSynced) {
        verdict = Sync(note.sequence);
      } else if (note.kind == Note::Kind::kProgress) {
        verdict = Reach(note.sequence, "Progress");
      } else {
        verdict = Take(note);
      }
      if (verdict) return verdict;
    }
    if (!session_.to_the_end) return std::nullopt;
    return seen_ ? Reach(final_sequence, "Complete") : Broken("Complete", "it was never synced");
  }

 private:
  Verdict Sync(uint64_t sequence) {
    seen_ = sequence;
    if (session_.after) {
      if (sequence == session_.after && snapshot_.empty()) return std::nullopt;
      return Broken("Resumable", "it did not resume after ", *session_.after);
    }
    std::ranges::sort(snapshot_);
    if (snapshot_ == timeline_.snapshot) return std::nullopt;
    return Broken("Complete", "the snapshot is not the result at ", sequence);
  }

  // All events up to `sequence` must have come.
  Verdict Reach(uint64_t sequence, const char* guarantee) const {
    const auto next = timeline_.changes.upper_bound(*seen_);
    if (next == timeline_.changes.end() || next->first > sequence) return std::nullopt;
    if (open_ && missing_.removed.empty() && missing_.added.empty()) {
      return Broken("Atomic", "the end of sequence ", next->first, " is not marked");
    }
    return Broken(seen_ == session_.after ? "Resumable" : guarantee, "events of sequence ",
                  next->first, " are missing");
  }

  Verdict Take(const Note& note) {
    if (note.sequence <= seen_) {
      return Broken(note.sequence <= session_.after ? "Resumable" : "Atomic",
                    "an event of sequence ", note.sequence, " comes after its end");
    }
    if (Verdict verdict = Reach(note.sequence - 1, "Complete")) return verdict;
    const auto due = timeline_.changes.find(note.sequence);
    if (!std::exchange(open_, true) && due != timeline_.changes.end()) missing_ = due->second;
    Rows& rows = note.kind == Note::Kind::kAdded ? missing_.added : missing_.removed;
    const auto row = std::ranges::find(rows, note.row);
    if (row == rows.end()) {
      return Broken("Complete", "row ", note.row, " at ", note.sequence, " is doubled or wrong");
    }
    rows.erase(row);
    if (!note.end_of_sequence) return std::nullopt;
    if (!missing_.removed.empty() || !missing_.added.empty()) {
      return Broken("Complete", "sequence ", note.sequence, " ends with events missing");
    }
    open_ = false;
    seen_ = note.sequence;
    return std::nullopt;
  }

  const Session& session_;
  const Timeline& timeline_;
  Rows snapshot_;
  std::optional<uint64_t> seen_;  // Everything up to here has come.
  bool open_ = false;             // Some events of the next sequence have come.
  Difference missing_;            // The others.
};

}  // namespace

std::vector<Violation> Check(const History& history, const std::vector<Model>& models) {
  std::vector<Violation> violations;
  for (const Restart& restart : history.restarts) {
    if (restart.recovered >= restart.seen) continue;
    violations.push_back(Broken("Durable", "a client saw sequence ", restart.seen,
                                ", but the server restarted at ", restart.recovered));
  }
  std::vector<const Change*> changes;
  if (const Verdict verdict = Arrange(history, changes)) {
    violations.push_back(*verdict);
    return violations;
  }
  std::set<Edge> edges;
  for (const Change* change : changes) Apply(change, edges);
  if (edges.size() != history.final_edges) {
    violations.push_back(
        Broken("Durable", "the graph has ", history.final_edges, " edges, not ", edges.size()));
  }

  std::map<std::string, Chronicle> chronicles;
  for (const Model& model : models) {
    if (!chronicles.contains(model.type))
      Retrace(history, changes, model.type, chronicles[model.type]);
  }
  std::map<std::string, uint64_t> starts;
  for (const Session& session : history.sessions) {
    if (const std::optional<uint64_t> start = StartOf(session))
      starts.emplace(session.name, *start);
  }
  std::map<std::string, Timeline> resumable;  // By name, from its beginning.
  for (const Session& session : history.sessions) {
    const Model& model = models[session.model];
    const auto evaluate = [&](uint64_t start, uint64_t end) {
      return Evaluate(model, chronicles[model.type], session.name, start, end);
    };
    Timeline own;
    if (const std::optional<uint64_t> start = StartOf(session)) {
      const uint64_t last = std::ranges::max(session.notes, {}, &Note::sequence).sequence;
      own = evaluate(*start, session.to_the_end ? history.final_sequence : last);
    } else if (session.after && !resumable.contains(session.name)) {
      resumable[session.name] = evaluate(starts[session.name], history.final_sequence);
    }
    Verdict verdict = CheckOrder(session);
    if (!verdict) {
      verdict = Follower(session, session.after ? resumable[session.name] : own)
                    .Run(history.final_sequence);
    }
    if (verdict) violations.push_back({verdict->guarantee, session.name + ": " + verdict->detail});
  }
  return violations;
}

}  // namespace graphsub::history
