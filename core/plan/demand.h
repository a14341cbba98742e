#pragma once

// Ask for no more than is needed. Each operation tells its inputs which variables it reads, how
// much of each, and whether it wants rows, their number or just their presence. Rows never refer
// back to the graph, since a retraction must carry the old values, so what is not asked for is
// neither copied nor watched.

#include <cstdint>
#include <map>

#include "core/expression/expr.h"
#include "core/plan/syntax_tools.h"

namespace graphsub::core {

// How much of a variable is read.
struct Need {
  // If not, a row holds the variable abridged: a vertex as its id, and a path or a list of edges
  // as its length.
  bool whole = false;
  Reads reads;  // Of the vertices and edges in it.

  static Need Everything() { return {.whole = true, .reads = {.everything = true}}; }
  void Merge(const Need& other);
};

// What matters about equal rows.
enum class Copies : uint8_t {
  kListed,   // Each becomes an event.
  kCounted,  // Their number.
  kIgnored,  // Only that there is one.
};

// What the readers of some rows ask of them. The table must outlive it.
class Demand {
 public:
  explicit Demand(const VariableTable& table, Copies copies = Copies::kListed)
      : table_(&table), copies_(copies) {}

  const VariableTable& table() const { return *table_; }
  const std::map<VariableId, Need>& needs() const { return needs_; }
  Variables variables() const;
  bool has(VariableId variable) const { return needs_.contains(variable); }
  Need need(VariableId variable) const;
  // Whether a row may hold the variable abridged, or not at all.
  bool abridges(VariableId variable) const;
  Copies copies() const { return copies_; }
  void set_copies(Copies copies) { copies_ = copies; }

  void Add(VariableId variable, const Need& need) { needs_[variable].Merge(need); }
  // Enough to tell the variable's values apart, and to sort them.
  void AddIdentity(VariableId variable);
  // What it takes to compute the expression, of whose value `need` is read.
  void Add(const Expression& expression, const Need& need = Need::Everything());
  void AddIdentity(const Expression& expression);
  void Remove(VariableId variable) { needs_.erase(variable); }
  void KeepOnly(const Variables& variables);
  // Replaces the need for the variable, if there is one, with what its definition needs.
  void Resolve(const Binding& definition);

 private:
  void AddLoop(const Expression& loop);
  void AddCall(const Expression& call, const Need& need);

  const VariableTable* table_;
  std::map<VariableId, Need> needs_;
  Copies copies_;
};

// Whether a variable of this kind is held abridged under the need.
bool IsAbridged(VariableKind kind, const Need& need);
// The abridged form of a value of that kind.
Expression Abridge(VariableKind kind, Expression value);

}  // namespace graphsub::core
