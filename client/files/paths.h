#pragma once

#include <string>
#include <string_view>

#include "client/cpp/data/value.h"

// A dotted path names a value within nested maps and lists: `actor.login`, `items.0.sku`. A name
// may itself have dots, as Zeek's `id.orig_h` has, and the longest name that fits is taken.

namespace graphsub::client::files {

inline bool IsMap(const Value& value) { return value.type() == Value::Type::kMap; }
inline bool IsList(const Value& value) { return value.type() == Value::Type::kList; }
inline bool IsText(const Value& value) { return value.type() == Value::Type::kString; }

// The entry of exactly that name. Null if there is none, or `value` is no map.
const Value& Member(const Value& value, std::string_view name);
// The same, if that is text. Otherwise empty.
std::string_view TextMember(const Value& value, std::string_view name);

// Null if `root` has no such path. The result points into `root`.
const Value* FindPath(const Value& root, std::string_view path);

// A copy of `root` with `replacement` in place of `part`, or without `part` if that is null.
// `part` is what FindPath gave for `root`.
Value Replaced(const Value& root, const Value* part, const Value* replacement);

// Text as it is, and anything else as JSON.
std::string AsText(const Value& value);

}  // namespace graphsub::client::files
