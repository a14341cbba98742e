#include "core/trie/root_index.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/value/format.h"

namespace graphsub::core {
namespace {

bool IsString(const Value& value) { return value.type() == Value::Type::kString; }

// Whatever is not text equals no id.
Value KeyOfIds(const Anchor& anchor, const Value& ids) {
  if (anchor.kind == Anchor::Kind::kId && IsString(ids)) return ids;
  std::vector<Value> names;
  if (anchor.kind == Anchor::Kind::kIdList && ids.type() == Value::Type::kList) {
    std::ranges::copy_if(ids.as_list(), std::back_inserter(names), IsString);
  }
  return Value::List(std::move(names));
}

Value KeyOfTerms(const std::vector<Term>& terms) {
  std::vector<Value> parts(1);
  parts.reserve(1 + 2 * terms.size());
  for (const Term& term : terms) parts.insert(parts.end(), {term.name, term.value});
  return Value::List(std::move(parts));
}

std::vector<Term> TermsOf(const Anchor& anchor, Row constants) {
  std::vector<Term> terms;
  terms.reserve(anchor.properties.size() + anchor.labels.size());
  for (const auto& [name, constant] : anchor.properties)
    terms.push_back({name, constants[constant]});
  for (const Value& label : anchor.labels) terms.push_back({.value = label});
  return terms;
}

}  // namespace

Node& RootIndex::Hold(const Anchor& anchor, Row constants) {
  std::vector<Term> terms = TermsOf(anchor, constants);
  const Value key = terms.empty() ? KeyOfIds(anchor, constants[anchor.index]) : KeyOfTerms(terms);
  Root& root = roots_[key];
  if (root.holds++ > 0) return root;
  trie_.OpenRoot(root);
  root.key = key;
  root.terms = std::move(terms);
  if (root.terms.empty()) {
    FillWithIds(root);
  } else {
    FillWithTerms(root);
  }
  return root;
}

void RootIndex::FillWithIds(Root& root) {
  for (const Value& id : IsString(root.key) ? Row(&root.key, 1) : root.key.as_list()) {
    const VertexId vertex = graph_.vertices.Pin(id.as_string());
    if (root.view.Contains(vertex)) {
      graph_.vertices.Unpin(vertex);
    } else {
      trie_.Enter(root, vertex);
    }
  }
}

void RootIndex::FillWithTerms(Root& root) {
  // Every change to a vertex with a term reviews the roots filed under it, so spread them out.
  const auto crowding = [&](const Term& term) {
    const auto filed = by_term_.find(term);
    return std::pair(term.name.is_null(), filed == by_term_.end() ? 0 : filed->second.size());
  };
  std::iter_swap(root.terms.begin(), std::ranges::min_element(root.terms, {}, crowding));
  const Term& first = root.terms.front();
  by_term_[first].push_back(&root);
  graph_.terms.Acquire(first.name);
  for (const VertexId vertex : graph_.terms.Find(first).keys()) Review(root, vertex);
}

void RootIndex::Release(Node& root) {
  if (--root.holds > 0) return;
  auto& entry = static_cast<Root&>(root);
  if (entry.terms.empty()) {
    for (const VertexId vertex : root.view.keys()) graph_.vertices.Unpin(vertex);
  } else {
    const auto filed = by_term_.find(entry.terms.front());
    std::erase(filed->second, &entry);
    if (filed->second.empty()) by_term_.erase(filed);
    graph_.terms.Release(entry.terms.front().name);
  }
  trie_.CloseRoot(root);
  roots_.erase(roots_.find(entry.key));
}

void RootIndex::Update(VertexId vertex, const VertexData& before) {
  if (by_term_.empty()) return;
  const auto review_filed = [&](const Term& term) {
    const auto filed = by_term_.find(term);
    if (filed == by_term_.end()) return;
    for (Root* root : filed->second) Review(*root, vertex);
  };
  ForEachTerm(before, review_filed);
  ForEachTerm(graph_.vertices.data(vertex), review_filed);
}

void RootIndex::Review(Root& root, VertexId vertex) {
  const VertexData& data = graph_.vertices.data(vertex);
  const bool belongs =
      std::ranges::all_of(root.terms, [&](const Term& term) { return term.HoldsFor(data); });
  if (belongs == root.view.Contains(vertex)) return;
  if (belongs) {
    trie_.Enter(root, vertex);
  } else {
    trie_.Leave(root, vertex);
  }
}

std::string RootIndex::Describe(const Node& root) {
  const auto& entry = static_cast<const Root&>(root);
  if (entry.terms.empty()) {
    return IsString(entry.key) ? absl::StrCat("({id: ", FormatValue(entry.key), "})")
                               : absl::StrCat("(one of ", root.view.size(), " ids)");
  }
  std::string labels;
  std::vector<std::string> properties;
  for (const Term& term : entry.terms) {
    if (term.name.is_null()) {
      absl::StrAppend(&labels, ":", FormatName(term.value.as_string()));
    } else {
      properties.push_back(
          absl::StrCat(FormatName(term.name.as_string()), ": ", FormatValue(term.value)));
    }
  }
  if (properties.empty()) return absl::StrCat("(", labels, ")");
  return absl::StrCat("(", labels, labels.empty() ? "{" : " {", absl::StrJoin(properties, ", "),
                      "})");
}

}  // namespace graphsub::core
