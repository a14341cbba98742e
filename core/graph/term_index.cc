#include "core/graph/term_index.h"

namespace graphsub::core {

bool Term::HoldsFor(const VertexData& data) const {
  if (name.is_null()) return data.HasLabel(value);
  return Equals(FindProperty(data.properties, name), value).value_or(false);
}

void TermIndex::Acquire(const Value& name) {
  if (holders_[name]++ > 0) return;
  for (VertexId vertex = 0; vertex < vertices_.limit(); ++vertex) {
    ForEachTerm(vertices_.data(vertex), [&](const Term& term) {
      if (term.name == name) by_term_[term].Add(vertex, 0, pool_);
    });
  }
}

void TermIndex::Release(const Value& name) {
  if (--holders_[name] > 0) return;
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

void TermIndex::Remove(VertexId vertex) {
  if (holders_.empty()) return;
  ForEachTerm(vertices_.data(vertex), [&](const Term& term) {
    if (!holders_.contains(term.name)) return;
    const auto entry = by_term_.find(term);
    entry->second.RemoveAt(entry->second.Find(vertex), pool_);
    if (entry->second.empty()) by_term_.erase(entry);
  });
}

void TermIndex::Add(VertexId vertex) {
  if (holders_.empty()) return;
  ForEachTerm(vertices_.data(vertex), [&](const Term& term) {
    if (holders_.contains(term.name)) by_term_[term].Add(vertex, 0, pool_);
  });
}

}  // namespace graphsub::core
