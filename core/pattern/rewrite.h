#pragma once

// Building and rewriting expressions.

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/pattern/error.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

Expression MakeLiteral(Value value, Range range);
Expression MakeProperty(Expression owner, std::string name);

// Its range spans the operands. An AND takes in the operands of the ANDs among them, as does an OR.
Expression MakeCall(Function function, std::vector<Expression> operands);

template <typename... Rest>
Expression MakeCall(Function function, Expression first, Rest... rest) {
  std::vector<Expression> operands;
  operands.reserve(1 + sizeof...(rest));
  operands.push_back(std::move(first));
  (operands.push_back(std::move(rest)), ...);
  return MakeCall(function, std::move(operands));
}

// `owner[index]`, which for literal text is the property of that name.
Expression MakeIndex(Expression owner, Expression index);

// The AND or OR of one operand or more.
Expression Connect(Function function, std::vector<Expression> operands);

// The ordering comparison that holds with its sides swapped; nothing for any other function.
std::optional<Function> Mirror(Function function);
bool IsCall(const Expression& expression, Function function);
// Whether it is `x.id`.
bool IsId(const Expression& expression);
// What `expression` means when it stands opposite an id.
Expression AsId(Expression expression);
const Expression& WithoutAsId(const Expression& expression);

// The first expression of `kind`, at or below `root` but not inside a subquery; or null.
const Expression* Find(const Expression& root, Expression::Kind kind);

// Rewrites each ANDed comparison that holds a now() to have now() alone on its left. Reports any
// other use of now().
void IsolateNow(Expression& where, Errors& errors);
// Reports any now() in `expression`.
void RefuseNow(const Expression& expression, Errors& errors);

}  // namespace graphsub::syntax
