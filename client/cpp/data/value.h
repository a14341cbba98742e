#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

#include "client/cpp/data/calendar.h"
#include "client/cpp/data/time.h"

namespace graphsub::client {

class Value;
struct Vertex;
struct Edge;
struct Path;
struct Map;

using List = std::vector<Value>;

// A property, a parameter or one cell of a row. Converts from the C++ type that it holds.
class Value {
 public:
  enum class Type : uint8_t {
    kNull,
    kBool,
    kInt,
    kFloat,
    kString,
    kTime,
    kDuration,
    kList,
    kVertex,
    kEdge,
    kPath,
    kMap,
    kDate,
    kZonedTime,
    kPeriod,
  };

  Value() = default;
  // NOLINTBEGIN(google-explicit-constructor): `{"amount", 900}` should be a property.
  Value(std::nullptr_t) {}
  template <std::same_as<bool> T>
  Value(T value) : data_(value) {}
  template <std::integral T>
    requires(!std::same_as<T, bool> && (std::signed_integral<T> || sizeof(T) < sizeof(int64_t)))
  Value(T value) : data_(int64_t{value}) {}
  template <std::floating_point T>
  Value(T value) : data_(static_cast<double>(value)) {}
  Value(std::string value) : data_(std::move(value)) {}
  Value(std::string_view value) : data_(std::in_place_type<std::string>, value) {}
  Value(const char* value) : data_(std::in_place_type<std::string>, value) {}
  template <std::convertible_to<Time> T>
  Value(T value) : data_(std::in_place_type<Time>, value) {}
  template <std::convertible_to<Duration> T>
  Value(T value) : data_(std::in_place_type<Duration>, value) {}
  Value(List value);
  Value(Vertex value);
  Value(Edge value);
  Value(Path value);
  Value(Map value);
  template <std::same_as<Date> T>
  Value(T value) : data_(value) {}
  Value(ZonedTime value);
  Value(Period value) : data_(value) {}
  // NOLINTEND(google-explicit-constructor)

  Type type() const { return static_cast<Type>(data_.index()); }
  bool is_null() const { return type() == Type::kNull; }

  // Each accessor requires the matching type.
  bool as_bool() const { return std::get<bool>(data_); }
  int64_t as_int() const { return std::get<int64_t>(data_); }
  double as_float() const { return std::get<double>(data_); }
  const std::string& as_string() const { return std::get<std::string>(data_); }
  Time as_time() const { return std::get<Time>(data_); }
  Duration as_duration() const { return std::get<Duration>(data_); }
  const List& as_list() const { return *std::get<Shared<List>>(data_); }
  const Vertex& as_vertex() const { return *std::get<Shared<Vertex>>(data_); }
  const Edge& as_edge() const { return *std::get<Shared<Edge>>(data_); }
  const Path& as_path() const { return *std::get<Shared<Path>>(data_); }
  const Map& as_map() const { return *std::get<Shared<Map>>(data_); }
  Date as_date() const { return std::get<Date>(data_); }
  const ZonedTime& as_zoned_time() const { return *std::get<Shared<ZonedTime>>(data_); }
  Period as_period() const { return std::get<Period>(data_); }

  // Like assignment, but reuses the memory of a string that is already here.
  void SetString(std::string_view text);

  // Same type and contents, so 1 differs from 1.0.
  friend bool operator==(const Value& a, const Value& b);

 private:
  template <typename T>
  using Shared = std::shared_ptr<const T>;

  std::variant<std::monostate, bool, int64_t, double, std::string, Time, Duration, Shared<List>,
               Shared<Vertex>, Shared<Edge>, Shared<Path>, Shared<Map>, Date, Shared<ZonedTime>,
               Period>
      data_;
};

struct Property {
  std::string name;
  Value value;

  friend bool operator==(const Property&, const Property&) = default;
};

using Properties = std::vector<Property>;

// Null if there is no such property.
const Value& FindProperty(const Properties& properties, std::string_view name);

// Values by name: `Map{{{"city", "Oslo"}, {"zip", 150}}}`.
struct Map {
  // Null if there is no such entry.
  const Value& operator[](std::string_view name) const { return FindProperty(entries, name); }

  Properties entries;  // Sorted by name in a row. In an update, the last of one name counts.

  friend bool operator==(const Map&, const Map&) = default;
};

// A vertex as it was when its row was made.
struct Vertex {
  std::string id;
  std::vector<std::string> labels;  // Sorted.
  Properties properties;            // Sorted by name.

  friend bool operator==(const Vertex&, const Vertex&) = default;
};

// An edge as it was when its row was made.
struct Edge {
  std::string src;
  std::string type;
  std::string dst;
  std::string id;  // Empty if it has none.
  std::optional<Time> time;
  Properties properties;  // Sorted by name.

  friend bool operator==(const Edge&, const Edge&) = default;
};

struct Path {
  List elements;  // Vertices and edges in turn, with a vertex at each end.

  friend bool operator==(const Path&, const Path&) = default;
};

}  // namespace graphsub::client
