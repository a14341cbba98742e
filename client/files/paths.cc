#include "client/files/paths.h"

#include <charconv>
#include <optional>
#include <utility>

#include "client/cpp/data/json.h"

namespace graphsub::client::files {
namespace {

// Nothing if `part` is not within `root`.
std::optional<Value> ReplacedWithin(const Value& root, const Value* part,
                                    const Value* replacement) {
  const auto rebuilt = [&]<typename Items>(const Items& items,
                                           auto value_of) -> std::optional<Items> {
    for (size_t i = 0; i < items.size(); ++i) {
      const bool here = &value_of(items[i]) == part;
      std::optional<Value> inner =
          here ? std::nullopt : ReplacedWithin(value_of(items[i]), part, replacement);
      if (!here && !inner) continue;
      Items copy = items;
      if (here && replacement == nullptr) {
        copy.erase(copy.begin() + i);
      } else {
        value_of(copy[i]) = here ? *replacement : *inner;
      }
      return copy;
    }
    return std::nullopt;
  };
  if (IsMap(root)) {
    auto entries = rebuilt(root.as_map().entries, [](auto& entry) -> auto& { return entry.value; });
    if (entries) return Map{*std::move(entries)};
  } else if (IsList(root)) {
    auto items = rebuilt(root.as_list(), [](auto& item) -> auto& { return item; });
    if (items) return *std::move(items);
  }
  return std::nullopt;
}

}  // namespace

const Value& Member(const Value& value, std::string_view name) {
  static const Value absent;
  return IsMap(value) ? value.as_map()[name] : absent;
}

std::string_view TextMember(const Value& value, std::string_view name) {
  const Value& member = Member(value, name);
  return IsText(member) ? std::string_view(member.as_string()) : std::string_view();
}

const Value* FindPath(const Value& root, std::string_view path) {
  if (IsList(root)) {
    size_t index = 0;
    const char* const end = path.data() + path.size();
    const auto [after, error] = std::from_chars(path.data(), end, index);
    if (error != std::errc() || index >= root.as_list().size()) return nullptr;
    if (after == end) return &root.as_list()[index];
    return *after == '.' ? FindPath(root.as_list()[index], {after + 1, end}) : nullptr;
  }
  if (!IsMap(root)) return nullptr;
  const Value* found = nullptr;
  size_t longest = 0;
  for (const auto& [name, value] : root.as_map().entries) {
    if (name.size() < longest || !path.starts_with(name)) continue;
    const Value* inner = &value;
    if (name.size() < path.size()) {
      inner = path[name.size()] == '.' ? FindPath(value, path.substr(name.size() + 1)) : nullptr;
    }
    if (inner == nullptr) continue;
    found = inner;
    longest = name.size();
  }
  return found;
}

Value Replaced(const Value& root, const Value* part, const Value* replacement) {
  return ReplacedWithin(root, part, replacement).value_or(root);
}

std::string AsText(const Value& value) {
  if (IsText(value)) return value.as_string();
  const std::string json = ToJson(value);
  return json.starts_with('"') ? json.substr(1, json.size() - 2) : json;  // Such as a time.
}

}  // namespace graphsub::client::files
