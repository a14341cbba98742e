#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/base/text.h"
#include "client/cpp/data/json.h"
#include "client/files/json_splitter.h"
#include "client/files/roles.h"
#include "client/files/source.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

constexpr size_t kMostSummarizedKeys = 50;

std::string_view TypeName(const Value& value) {
  switch (value.type()) {
    case Value::Type::kNull:
      return "null";
    case Value::Type::kBool:
      return "boolean";
    case Value::Type::kInt:
      return "integer";
    case Value::Type::kFloat:
      return "float";
    case Value::Type::kString:
      return "text";
    default:
      return "list";
  }
}

// The JSON parser does not say where it stopped, so this names the usual causes.
std::string Reason(const absl::Status& error, std::string_view text) {
  if (!IsUtf8(text)) return "the text is not UTF-8; give its --encoding";
  std::string reason(error.message());
  if (!reason.starts_with("invalid JSON")) return reason;
  const std::string compact = absl::StrReplaceAll(std::string(text), {{" ", ""}, {"\n", ""}});
  const auto has = [&](const char* part) { return compact.find(part) != std::string::npos; };
  if (has(":NaN") || has(":Infinity") || has(":-Infinity")) {
    return "invalid JSON: it has no NaN or Infinity; write null";
  }
  if (has(",}") || has(",]")) return "invalid JSON: a comma stands before a closing bracket";
  return compact.starts_with("{'") ? "invalid JSON: its strings have double quotes" : reason;
}

// Null for a role that is not one piece of text.
std::string* TextField(Role role, Update& update) {
  switch (role) {
    case Role::kSrc:
      return &update.src;
    case Role::kDst:
      return &update.dst;
    case Role::kVertex:
      return &update.vertex;
    case Role::kType:
      return &update.type;
    case Role::kId:
      return &update.id;
    case Role::kSrcLabel:
      return &update.src_label;
    case Role::kDstLabel:
      return &update.dst_label;
    default:
      return nullptr;
  }
}

// JSON Lines and JSON arrays.
class JsonSource : public Source {
 public:
  explicit JsonSource(Context& context)
      : context_(context),
        splitter_(context),
        reader_([&context](std::string_view text) { return context.times.Parse(text); }) {}

  Result Next(Update& update) override {
    std::string_view text;
    if (const Result result = splitter_.Next(text); result != Result::kUpdate) return result;
    absl::Status status = reader_.ReadUpdate(text, update);
    if (status.ok() && !update.properties.empty()) status = AssignRoles(update);
    if (status.ok() && update.kind == Update::Kind::kPutEdge) status = FindVertex(update);
    if (!status.ok()) return context_.BadRow(Reason(status, text));
    for (const auto& [name, value] : update.properties) {
      if (types_.size() < kMostSummarizedKeys || types_.contains(name)) {
        types_[name].insert(TypeName(value));
      }
    }
    return Result::kUpdate;
  }

  FileSummary Summary() const override {
    FileSummary summary = {.format = splitter_.found_array() ? "JSON array" : "JSON Lines"};
    for (const auto& [name, types] : types_) {
      const std::vector<std::string> names(types.begin(), types.end());
      summary.columns.push_back({.name = Printable(name), .meaning = absl::StrJoin(names, " or ")});
    }
    return summary;
  }

 private:
  // Moves the properties that are really the ends, the time and so on to their fields. Synonyms
  // count only in an object that has neither "src" nor "vertex".
  absl::Status AssignRoles(Update& update) {
    const ReadOptions& options = context_.options;
    std::erase_if(update.properties, [&](const Property& property) {
      return std::ranges::count(options.ignored_columns, property.name) > 0;
    });
    const bool foreign = update.src.empty() && update.vertex.empty();
    for (const RoleSpec& spec : RoleSpecs().first(static_cast<size_t>(Role::kOp))) {
      const std::string_view chosen = ChosenColumn(spec, options);
      const bool fits = spec.only_edges ? update.vertex.empty() : update.src.empty();
      if (chosen.empty() && !(foreign && fits)) continue;
      const auto property = std::ranges::find_if(update.properties, [&](const Property& p) {
        if (!chosen.empty()) return p.name == chosen;
        return Folded(p.name) == Folded(spec.name) || IsOneOf(Folded(p.name), spec.synonyms);
      });
      if (property == update.properties.end()) continue;
      const std::string* field = TextField(spec.role, update);
      const bool taken = field != nullptr ? !field->empty() : update.time.has_value();
      if (taken && chosen.empty()) continue;
      if (absl::Status status = Assign(spec.role, *property, update); !status.ok()) return status;
      update.properties.erase(property);
    }
    return absl::OkStatus();
  }

  // An object without "vertex" is read as an edge, until another key turns out to name a vertex.
  absl::Status FindVertex(Update& update) const {
    if (context_.options.vertex_column == "id") update.vertex = std::exchange(update.id, "");
    if (update.vertex.empty()) return absl::OkStatus();
    if (!update.src.empty() || !update.dst.empty() || !update.id.empty()) {
      return absl::InvalidArgumentError(R"(a vertex has no "src", "dst" or "id")");
    }
    update.kind = Update::Kind::kPutVertex;
    if (!update.type.empty()) update.properties.push_back({"type", std::exchange(update.type, "")});
    if (update.time) update.properties.push_back({"time", FormatTime(*update.time)});
    update.time.reset();
    return absl::OkStatus();
  }

  absl::Status Assign(Role role, const Property& property, Update& update) {
    const Value& value = property.value;
    if (value.is_null()) return absl::OkStatus();
    const bool is_text = value.type() == Value::Type::kString;
    const std::string text = is_text ? value.as_string() : ToJson(value);
    if (role == Role::kTime) {
      const absl::StatusOr<Time> time = context_.times.Parse(text);
      if (time.ok()) update.time = *time;
      return time.status();
    }
    if (role == Role::kLabels) {
      Update parsed;
      absl::Status status = reader_.ReadUpdate(R"({"labels":)" + ToJson(value) + "}", parsed);
      update.labels = parsed.labels;
      return status;
    }
    if (!is_text && value.type() != Value::Type::kInt) {
      return absl::InvalidArgumentError(Quoted(property.name) + " must be text or an integer");
    }
    *TextField(role, update) = text;
    return absl::OkStatus();
  }

  Context& context_;
  JsonSplitter splitter_;
  JsonReader reader_;
  std::map<std::string, std::set<std::string_view>> types_;
};

}  // namespace

std::unique_ptr<Source> NewJsonSource(Context& context) {
  return std::make_unique<JsonSource>(context);
}

}  // namespace graphsub::client::files
