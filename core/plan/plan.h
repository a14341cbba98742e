#pragma once

// A plan is a list of operators over signed rows. It holds nothing about any graph and no value
// of any parameter, so it is immutable and shared between subscriptions and threads.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/expression/expr.h"
#include "core/pattern/syntax.h"
#include "core/plan/shape.h"
#include "core/value/functions.h"
#include "core/value/value.h"

namespace graphsub::core {

struct OperatorPlan {
  enum class Kind : uint8_t {
    kUnit,       // One empty row.
    kMatch,      // The matches of `shapes`; with an input, those that extend its rows.
    kMap,        // `outputs` of the rows that pass `filters`.
    kGate,       // The rows, while the clock is within their `clock_bounds`.
    kAggregate,  // A row for each group of `key_columns`: those, then `aggregations`.
    kKeys,       // Each exact value of `key_columns`, once.
    // These three add to each row of the first input what the second has for its `key_columns`.
    // The second's rows start with those keys.
    kOptional,
    kExists,
    kCount,
    kShortest,  // The least rows among those that agree on `key_columns`, which come first.
  };

  // `column.property comparison constant`: a filter that the input can look up, not try.
  struct Route {
    int column = 0;
    Value property;  // Null for the column itself.
    Function comparison = Function::kEqual;
    int constant = 0;
  };
  // `now() comparison column`.
  struct ClockBound {
    Function comparison = Function::kLess;
    int column = 0;
  };
  struct Aggregation {
    Aggregate function = Aggregate::kCount;
    bool distinct = false;
    int column = -1;  // None for count(*).
  };

  Kind kind = Kind::kUnit;
  std::vector<int> inputs;  // Earlier operators of the plan.
  size_t width = 0;
  // Computed once for each subscription, from literals and parameters. Operators with the same
  // signature, constants and inputs give the same rows, so one of them serves all.
  std::vector<Expr> constants;
  std::string signature;
  std::string description;

  std::vector<int> key_columns;
  std::vector<Shape> shapes;
  std::optional<Micros> window;
  std::vector<Expr> filters;
  std::vector<Expr> outputs;
  std::optional<Route> route;
  std::vector<ClockBound> clock_bounds;
  std::vector<Aggregation> aggregations;
};

struct Plan {
  std::string text;
  std::vector<std::string> columns;
  syntax::Query parameters;  // Nothing but what says which it has, and where they stand.
  std::optional<Micros> window;
  std::vector<OperatorPlan> operators;  // The last gives the result.
};

}  // namespace graphsub::core
