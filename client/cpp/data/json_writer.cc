#include <array>
#include <charconv>
#include <cmath>

#include "client/base/text.h"
#include "client/cpp/data/json.h"

namespace graphsub::client {
namespace {

template <typename Number>
void AppendNumber(Number number, std::string& out) {
  std::array<char, 32> text;
  out.append(text.data(), std::to_chars(text.begin(), text.end(), number).ptr - text.data());
}

void AppendFloat(double number, std::string& out) {
  if (std::isnan(number)) {
    out += R"("NaN")";
  } else if (std::isinf(number)) {
    out += number > 0 ? R"("Infinity")" : R"("-Infinity")";
  } else {
    const size_t start = out.size();
    AppendNumber(number, out);
    if (out.find_first_of(".e", start) == std::string::npos) out += ".0";
  }
}

// Writes one JSON object, which ends with this object's scope. simdjson only reads.
class Object {
 public:
  explicit Object(std::string& out) : out_(out) { out_ += '{'; }
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  ~Object() { out_ += '}'; }

  std::string& Key(std::string_view name) {
    if (out_.back() != '{') out_ += ',';
    AppendJsonString(name, out_);
    return out_ += ':';
  }
  void Text(std::string_view name, std::string_view text) { AppendJsonString(text, Key(name)); }
  void TextIfAny(std::string_view name, std::string_view text) {
    if (!text.empty()) Text(name, text);
  }
  void Add(const Properties& properties) {
    Object object(Key("properties"));
    for (const auto& [name, value] : properties) AppendJson(value, object.Key(name));
  }
  void Labels(const std::vector<std::string>& labels) {
    AppendJson(Value(List(labels.begin(), labels.end())), Key("labels"));
  }

 private:
  std::string& out_;
};

void AppendList(const List& list, std::string& out) {
  out += '[';
  for (const Value& item : list) {
    if (&item != list.data()) out += ',';
    AppendJson(item, out);
  }
  out += ']';
}

void AppendMap(const Map& map, std::string& out) {
  Object object(out);
  for (const auto& [name, value] : map.entries) AppendJson(value, object.Key(name));
}

void AppendTagged(const Value& value, std::string& out);

void AppendTaggedEntries(const Properties& entries, std::string& out) {
  Object object(out);
  for (const auto& [name, value] : entries) AppendTagged(value, object.Key(name));
}

void AppendTagged(const Value& value, std::string& out) {
  const Value::Type type = value.type();
  if (type == Value::Type::kList) {
    out += '[';
    for (const Value& item : value.as_list()) {
      if (&item != value.as_list().data()) out += ',';
      AppendTagged(item, out);
    }
    out += ']';
  } else if (type == Value::Type::kMap) {
    const Properties& entries = value.as_map().entries;
    if (entries.size() == 1 && entries.front().name.starts_with('$')) {
      AppendTaggedEntries(entries, Object(out).Key("$map"));
    } else {
      AppendTaggedEntries(entries, out);
    }
  } else if (type == Value::Type::kTime) {
    AppendJson(value, Object(out).Key("$time"));
  } else if (type == Value::Type::kDate) {
    AppendJson(value, Object(out).Key("$date"));
  } else if (type == Value::Type::kZonedTime) {
    AppendJson(value, Object(out).Key("$zoned_time"));
  } else if (type == Value::Type::kDuration || type == Value::Type::kPeriod) {
    AppendJson(value, Object(out).Key("$duration"));
  } else if (type == Value::Type::kFloat && !std::isfinite(value.as_float())) {
    AppendJson(value, Object(out).Key("$float"));
  } else {
    AppendJson(value, out);
  }
}

void AppendVertex(const Vertex& vertex, std::string& out) {
  Object object(out);
  object.Text("id", vertex.id);
  object.Labels(vertex.labels);
  object.Add(vertex.properties);
}

void AppendEdge(const Edge& edge, std::string& out) {
  Object object(out);
  object.Text("src", edge.src);
  object.Text("type", edge.type);
  object.Text("dst", edge.dst);
  AppendJson(edge.id.empty() ? Value() : Value(edge.id), object.Key("id"));
  AppendJson(edge.time ? Value(*edge.time) : Value(), object.Key("time"));
  object.Add(edge.properties);
}

}  // namespace

void AppendJson(const Value& value, std::string& out) {
  switch (value.type()) {
    case Value::Type::kNull:
      out += "null";
      break;
    case Value::Type::kBool:
      out += value.as_bool() ? "true" : "false";
      break;
    case Value::Type::kInt:
      AppendNumber(value.as_int(), out);
      break;
    case Value::Type::kFloat:
      AppendFloat(value.as_float(), out);
      break;
    case Value::Type::kString:
      AppendJsonString(value.as_string(), out);
      break;
    case Value::Type::kTime:
      AppendJsonString(FormatTime(value.as_time()), out);
      break;
    case Value::Type::kDuration:
      AppendJsonString(FormatDuration(value.as_duration()), out);
      break;
    case Value::Type::kList:
      AppendList(value.as_list(), out);
      break;
    case Value::Type::kVertex:
      AppendVertex(value.as_vertex(), out);
      break;
    case Value::Type::kEdge:
      AppendEdge(value.as_edge(), out);
      break;
    case Value::Type::kPath:
      AppendList(value.as_path().elements, out);
      break;
    case Value::Type::kMap:
      AppendMap(value.as_map(), out);
      break;
    case Value::Type::kDate:
      AppendJsonString(FormatDate(value.as_date()), out);
      break;
    case Value::Type::kZonedTime:
      AppendJsonString(FormatZonedTime(value.as_zoned_time()), out);
      break;
    case Value::Type::kPeriod:
      AppendJsonString(FormatPeriod(value.as_period()), out);
      break;
  }
}

void AppendJson(const Row& row, std::string& out) {
  Object object(out);
  for (size_t i = 0; i < row.values.size(); ++i) {
    AppendJson(row.values[i], object.Key((*row.columns)[i]));
  }
}

void AppendJson(const Event& event, std::string& out) {
  // In the order of Event::Kind. Constant pieces, since millions of events may pass.
  static constexpr std::array<std::string_view, 5> kStarts = {
      R"({"event":"added")", R"({"event":"removed")", R"({"event":"synced")",
      R"({"event":"progress")", R"({"event":"error")"};
  out += kStarts[static_cast<size_t>(event.kind)];
  if (event.kind != Event::Kind::kProgress) {
    out += R"(,"subscription":)";
    AppendJsonString(event.subscription, out);
  }
  out += R"(,"sequence":)";
  AppendNumber(event.sequence, out);
  if (event.kind == Event::Kind::kAdded || event.kind == Event::Kind::kRemoved) {
    if (event.snapshot) out += R"(,"snapshot":true)";
    out += R"(,"row":)";
    AppendJson(event.row, out);
  } else if (event.kind == Event::Kind::kError) {
    out += R"(,"message":)";
    AppendJsonString(std::string(event.error.message()), out);
  }
  out += '}';
}

void AppendJson(const Update& update, std::string& out) {
  using Kind = Update::Kind;
  Object object(out);
  if (update.kind == Kind::kDeleteEdge || update.kind == Kind::kDeleteVertex) {
    object.Text("op", "delete");
  } else if (update.kind == Kind::kPutEdge && update.if_newer) {
    object.Text("op", "put_if_newer");
  }
  object.TextIfAny("vertex", update.vertex);
  object.TextIfAny("src", update.src);
  object.TextIfAny("src_label", update.src_label);
  object.TextIfAny("type", update.type);
  object.TextIfAny("dst", update.dst);
  object.TextIfAny("dst_label", update.dst_label);
  object.TextIfAny("id", update.id);
  if (update.time) {
    object.Text(update.kind == Kind::kTick ? "tick" : "time", FormatTime(*update.time));
  }
  if (update.labels) object.Labels(*update.labels);
  if (!update.properties.empty()) AppendTaggedEntries(update.properties, object.Key("properties"));
}

void AppendTransactionJson(std::span<const Update> updates, std::string& out) {
  out += R"({"transaction":[)";
  for (const Update& update : updates) {
    if (&update != updates.data()) out += ',';
    AppendJson(update, out);
  }
  out += "]}";
}

}  // namespace graphsub::client
