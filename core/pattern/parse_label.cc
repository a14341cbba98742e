// Label expressions, such as `:A|B&!C`, as tests of their owner.

#include <utility>

#include "core/pattern/limits.h"
#include "core/pattern/parser.h"
#include "core/pattern/rewrite.h"

namespace graphsub::syntax {

Expression Parser::ParseLabelTest(LabelOwner owner) {
  std::vector<Expression> tests;
  do {
    tests.push_back(ParseLabelChoice(owner));
    if (owner.is_edge) in_.Refuse(":", "an edge has one type; write alternatives as :A|B");
  } while (in_.Accept(":"));
  return Connect(Function::kAnd, std::move(tests));
}

Expression Parser::ParseLabelChoice(LabelOwner& owner) {
  std::vector<Expression> choices;
  while (true) {
    std::vector<Expression> factors;
    do {
      factors.push_back(ParseLabelFactor(owner));
    } while (in_.Accept("&"));
    choices.push_back(Connect(Function::kAnd, std::move(factors)));
    if (in_.offset() == result_bar_ || !in_.Accept("|")) break;
    in_.Accept(":");
  }
  return Connect(Function::kOr, std::move(choices));
}

Expression Parser::ParseLabelFactor(LabelOwner& owner) {
  const Range range = in_.Peek().range;
  Descend("this label expression");
  in_.Refuse("$", "a parameter cannot be a label or a type; test $x IN labels(v) or type(e) = $x");
  Expression test;
  if (in_.Accept("!")) {
    test = MakeCall(Function::kNot, ParseLabelFactor(owner));
  } else if (in_.Accept("(")) {
    test = ParseLabelChoice(owner);
    in_.Expect(")");
  } else if (++owner.tests > kMaxElementTests) {
    errors_.ReportLimit(range, "this element", "labels and types", kMaxElementTests);
  } else if (in_.Accept("%")) {
    // Any label. An edge always has a type.
    Expression labels = MakeCall(owner.is_edge ? Function::kType : Function::kLabels,
                                 Copy(owner.expression, owner.weight));
    test = MakeCall(Function::kGreater, MakeCall(Function::kSize, std::move(labels)),
                    MakeLiteral(Value::Int(0), range));
  } else {
    const Value label = Value::String(in_.TakeName(owner.is_edge ? "an edge type" : "a label"));
    test = MakeCall(Function::kHasLabel, Copy(owner.expression, owner.weight),
                    MakeLiteral(label, range));
  }
  --nesting_;
  return test;
}

}  // namespace graphsub::syntax
