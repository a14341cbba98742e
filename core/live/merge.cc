#include "core/live/merge.h"

#include <algorithm>
#include <utility>

namespace graphsub::core {
namespace {

bool TextLess(const Value& a, const Value& b) { return std::is_lt(Value::CompareStrings(a, b)); }

}  // namespace

bool AreCanonical(std::span<const Property> properties) {
  for (size_t i = 0; i < properties.size(); ++i) {
    if (properties[i].value.is_null()) return false;
    if (i > 0 && !TextLess(properties[i - 1].name, properties[i].name)) return false;
  }
  return true;
}

Properties SortChanges(std::span<const Property> changes) {
  if (AreCanonical(changes)) return {changes.begin(), changes.end()};
  Properties sorted(changes.rbegin(), changes.rend());
  std::ranges::stable_sort(sorted, TextLess, &Property::name);
  sorted.erase(std::ranges::unique(sorted, {}, &Property::name).begin(), sorted.end());
  return sorted;
}

Properties MergeProperties(const Properties& old, std::span<const Property> changes) {
  Properties all;
  all.reserve(old.size() + changes.size());
  all.insert(all.end(), old.begin(), old.end());
  all.insert(all.end(), changes.begin(), changes.end());
  if (!std::ranges::is_sorted(all, TextLess, &Property::name)) {
    std::ranges::stable_sort(all, TextLess, &Property::name);
  }
  for (size_t i = 1; i < all.size(); ++i) {
    if (all[i - 1].name == all[i].name) all[i - 1].value = Value();
  }
  std::erase_if(all, [](const Property& property) { return property.value.is_null(); });
  return all;
}

std::vector<Value> ChangedNames(const Properties& a, const Properties& b) {
  std::vector<Value> names;
  for (const Property& property : a) {
    if (FindProperty(b, property.name) != property.value) names.push_back(property.name);
  }
  for (const Property& property : b) {
    if (FindProperty(a, property.name).is_null()) names.push_back(property.name);
  }
  return names;
}

Value MakeLabels(std::vector<Value> labels) {
  if (labels.empty()) return {};
  std::ranges::sort(labels, TextLess);
  labels.erase(std::ranges::unique(labels).begin(), labels.end());
  return Value::List(std::move(labels));
}

}  // namespace graphsub::core
