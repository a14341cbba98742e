#pragma once

// From a pattern's text to its checked syntax tree. Thread-safe.

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/pattern/error.h"
#include "core/pattern/syntax.h"
#include "core/value/value.h"

namespace graphsub {

// InvalidArgument, as ErrorAt words it, for a text outside the language or beyond limits.h.
// Otherwise these hold:
// - The last clause is a RETURN. `*` is expanded, and its columns have different names. Every
//   variable is resolved. An item or a variable that the text does not name has an empty name.
// - A name that a later pattern binds again is a vertex, an edge of fixed length, or a computed
//   value that stands for a vertex. A WITH item that is a plain variable keeps its kind.
// - kAsId wraps whatever stands opposite an id in =, <> and IN, or is an inline `id`, unless that
//   is an id too. No AND is an operand of an AND, and likewise for OR.
// - Aggregates stand only in items, and not inside each other or a loop's body. The rest of such an
//   item has no subquery, and reads only variables from outside the subquery, or variables and
//   properties of variables that are items themselves.
// - Inline properties hold no subquery. Those of a variable-length edge read only variables of
//   earlier clauses.
// - now() is only ever the left operand of a <, <=, > or >= that is a WHERE or one of its ANDed
//   parts.
absl::StatusOr<syntax::CheckedQuery> Parse(std::string_view text);

// InvalidArgument names a parameter that is missing, or unfit for its place. Extra ones pass.
absl::Status CheckParameters(const syntax::CheckedQuery& query,
                             const std::map<std::string, Value, std::less<>>& parameters);

}  // namespace graphsub
