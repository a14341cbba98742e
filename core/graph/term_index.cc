#include "core/graph/term_index.h"

namespace graphsub::core {

bool Term::HoldsFor(const VertexData& data) const {
  if (name.is_null()) return data.HasLabel(value);
  return Equals(FindProperty(data.properties, name), value).value_or(false);
}

void TermIndex::Acquire(const Value& name) {
  const auto [entry, fresh] = holders_.try_emplace(name);
  if (entry->second++ == 0) std::erase(idle_, name);
  if (!fresh) return;
  for (VertexId vertex = 0; vertex < vertices_.limit(); ++vertex) {
    const VertexData& data = vertices_.data(vertex);
    if (name.is_null()) {
      for (const Value& label : data.label_list()) Count({.value = label}, vertex, true);
    } else {
      Count({name, FindProperty(data.properties, name)}, vertex, true);
    }
  }
}

void TermIndex::Release(const Value& name) {
  constexpr size_t kMostIdleNames = 8;
  if (--holders_[name] > 0) return;
  idle_.push_back(name);
  if (idle_.size() <= kMostIdleNames) return;
  Forget(idle_.front());
  idle_.erase(idle_.begin());
}

void TermIndex::Forget(const Value& name) {
  holders_.erase(name);
  for (auto next = by_term_.begin(); next != by_term_.end();) {
    const auto entry = next++;
    if (entry->first.name != name) continue;
    entry->second.Clear(pool_);
    by_term_.erase(entry);
  }
  by_term_.rehash(0);
}

const IdMap& TermIndex::Find(const Term& term) const {
  static const IdMap kNone;
  const auto found = by_term_.find(term);
  return found == by_term_.end() ? kNone : found->second;
}

void TermIndex::Update(VertexId vertex, const VertexPatch& undo) {
  if (holders_.empty()) return;
  const VertexData& data = vertices_.data(vertex);
  if (holders_.contains(Value())) {
    ForEachChangedLabel(undo.labels, data.labels, [&](const Value& label, bool added) {
      Count({.value = label}, vertex, added);
    });
  }
  for (const auto& [name, before] : undo.properties) {
    if (!holders_.contains(name)) continue;
    Count({name, before}, vertex, false);
    Count({name, FindProperty(data.properties, name)}, vertex, true);
  }
}

void TermIndex::Count(const Term& term, VertexId vertex, bool added) {
  if (term.value.is_null()) return;
  const auto entry = by_term_.try_emplace(term).first;
  if (added) {
    entry->second.Add(vertex, 0, pool_);
    return;
  }
  entry->second.RemoveAt(entry->second.Find(vertex), pool_);
  if (entry->second.empty()) by_term_.erase(entry);
}

}  // namespace graphsub::core
