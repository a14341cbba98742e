#include "client/files/reader.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/base/text.h"
#include "client/cpp/data/json.h"
#include "client/files/source.h"
#include "client/files/words.h"

namespace graphsub::client {
namespace {

using Kind = Update::Kind;

std::string NameOf(const std::string& path) {
  return path == "-" ? "standard input" : Printable(path);
}

absl::Status At(const std::string& name, uint64_t line, const absl::Status& error) {
  const std::string place = line == 0 ? name : absl::StrCat(name, ":", line);
  return {error.code(), absl::StrCat(place, ": ", error.message())};
}

// Whether the first line that is neither blank nor a comment starts a JSON object or an array of
// them. Consumes nothing.
bool StartsWithJson(files::TextInput& input) {
  bool in_array = false;
  bool in_comment = false;
  for (size_t i = 0; i < input.text().size() || input.ReadMore(); ++i) {
    const char next = input.text()[i];
    if (in_comment || next == '#' || next == '/') {
      in_comment = next != '\n';
    } else if (next == '[' && !in_array) {
      in_array = true;
    } else if (next != ' ' && next != '\t' && next != '\n') {
      return next == '{' || (in_array && (next == ']' || next == '[' || next == '"'));
    }
  }
  return in_array;
}

// The line of a code fence near the top, unless a quote above it may make it part of a cell.
std::optional<uint64_t> FindFence(const files::TextInput& input) {
  constexpr uint64_t kMostLines = 10;
  std::string_view rest = input.text().substr(0, input.text().find('"'));
  for (uint64_t passed = 0; passed < kMostLines && !rest.empty(); ++passed) {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    if (files::IsFence(line)) return input.line() + passed;
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
  }
  return std::nullopt;
}

void AddPrefix(const std::optional<std::string>& prefix, std::string& id) {
  if (prefix && !id.empty()) id.insert(0, *prefix);
}

void FillIfEmpty(std::string& field, const std::string& fixed) {
  if (field.empty() && !fixed.empty()) field = fixed;
}

}  // namespace

struct UpdateReader::State {
  State(std::string file_name, ReadOptions options)
      : name(std::move(file_name)), context(std::move(options)) {}

  Result Next(Update& update);
  void Start();
  void Complete(Update& update);
  std::string NextRowId(const Update& update);

  std::string name;
  files::Context context;
  std::unique_ptr<files::Source> source;
  bool failed = false;
  uint64_t rows = 0;
  uint64_t fingerprint = 0xcbf29ce484222325;
};

UpdateReader::Result UpdateReader::State::Next(Update& update) {
  if (!source) {
    Start();
    if (const std::optional<uint64_t> line = FindFence(context.input)) {
      source.reset();
      context.line = *line;
      return context.Fail(absl::InvalidArgumentError(files::kFenced));
    }
  }
  const Result result = source->Next(update);
  if (result != Result::kUpdate) return result;
  Complete(update);
  const absl::Status status = Validate(update);
  if (status.ok()) return result;
  std::string reason(status.message());
  if (update.kind <= Kind::kDeleteEdge && update.type.empty()) reason += "; see --type";
  if (!context.input.decoder().only_ascii() && reason.find("UTF-8") != std::string::npos) {
    reason += "; give the file's --encoding";
  }
  return context.BadRow(reason);
}

void UpdateReader::State::Start() {
  files::TextInput& input = context.input;
  for (size_t i = 0; i < context.options.skip_lines; ++i) {
    const std::optional<std::string_view> line = input.PeekLine();
    if (!line) break;
    input.Consume(line->size() + 1, 1);
  }
  if (input.text().empty()) input.ReadMore();
  const ReadOptions::Format format = context.options.format;
  const bool json = format == ReadOptions::Format::kDetect ? StartsWithJson(input)
                                                           : format == ReadOptions::Format::kJson;
  source = json ? files::NewJsonSource(context) : files::NewTableSource(context);
}

void UpdateReader::State::Complete(Update& update) {
  const ReadOptions& options = context.options;
  AddPrefix(options.src_prefix, update.src);
  AddPrefix(options.dst_prefix, update.dst);
  AddPrefix(options.vertex_prefix, update.vertex);
  if (update.kind == Kind::kPutVertex && !update.labels && !options.labels.empty()) {
    update.labels = options.labels;
  }
  if (update.kind == Kind::kPutEdge || update.kind == Kind::kDeleteEdge) {
    FillIfEmpty(update.type, options.type);
  }
  if (update.kind != Kind::kPutEdge) return;
  FillIfEmpty(update.src_label, options.src_label);
  FillIfEmpty(update.dst_label, options.dst_label);
  if (options.row_ids && update.id.empty()) update.id = NextRowId(update);
  if (options.time_now && !update.time) update.time = Now();
}

// The row's number and an FNV-1a hash of the edges so far. So the same file gives the same ids
// again, under any name, and another file gives others.
std::string UpdateReader::State::NextRowId(const Update& update) {
  const int64_t time = update.time ? update.time->time_since_epoch().count() : 0;
  std::string row = absl::StrCat(update.src, "\n", update.type, "\n", update.dst, "\n", time);
  for (const Property& property : update.properties) AppendJson(property.value, row += '\n');
  for (const char byte : row) {
    fingerprint = (fingerprint ^ static_cast<uint8_t>(byte)) * 0x100000001b3;
  }
  return absl::StrCat(++rows, "-", absl::Hex(fingerprint >> 24U, absl::kZeroPad10));
}

absl::StatusOr<UpdateReader> UpdateReader::Open(const std::string& path, ReadOptions options) {
  if (!options.decimal.empty() && options.decimal != "." && options.decimal != ",") {
    return absl::InvalidArgumentError(R"(--decimal must be "." or ",")");
  }
  auto state = std::make_unique<State>(NameOf(path), std::move(options));
  files::Context& context = state->context;
  if (absl::Status status = context.times.Configure(context.options); !status.ok()) return status;
  if (absl::Status status = context.input.Open(path, context.options.encoding); !status.ok()) {
    return At(state->name, 0, status);
  }
  return UpdateReader(std::move(state));
}

UpdateReader::UpdateReader(std::unique_ptr<State> state) : state_(std::move(state)) {}
UpdateReader::UpdateReader(UpdateReader&&) noexcept = default;
UpdateReader& UpdateReader::operator=(UpdateReader&&) noexcept = default;
UpdateReader::~UpdateReader() = default;

UpdateReader::Result UpdateReader::Next(Update& update) {
  if (state_->failed) return Result::kFailed;
  const Result result = state_->Next(update);
  if (result == Result::kBadRow || result == Result::kFailed) {
    state_->failed = result == Result::kFailed;
    state_->context.error = At(name(), line(), error());
  }
  return result;
}

const absl::Status& UpdateReader::error() const { return state_->context.error; }
const std::string& UpdateReader::name() const { return state_->name; }
uint64_t UpdateReader::line() const { return state_->context.line; }
uint64_t UpdateReader::bytes_read() const { return state_->context.input.bytes().bytes_read(); }

std::optional<uint64_t> UpdateReader::total_bytes() const {
  return state_->context.input.bytes().size();
}

FileSummary UpdateReader::Summary() const {
  if (!state_->source) return {};
  FileSummary summary = state_->source->Summary();
  const files::TextInput& input = state_->context.input;
  if (input.decoder().encoding() != "UTF-8") {
    summary.format += ", " + Printable(input.decoder().encoding());
  }
  if (input.bytes().compressed()) summary.format += ", gzip";
  if (input.decoder().guessed_code_page()) {
    summary.notes.emplace_back(
        "the text is not UTF-8 and was read as Windows-1252; see --encoding");
  }
  return summary;
}

absl::StatusOr<std::string> ReadTextFile(const std::string& path, const std::string& encoding) {
  files::TextInput input(nullptr);
  if (absl::Status status = input.Open(path, encoding); !status.ok()) {
    return At(NameOf(path), 0, status);
  }
  std::string text;
  while (const std::optional<std::string_view> line = input.PeekLine()) {
    if (!IsUtf8(*line)) {
      return At(NameOf(path), input.line(), absl::InvalidArgumentError("the text is not UTF-8"));
    }
    std::string_view content = *line;
    files::TakePrefix(content, files::kByteOrderMark);  // Of a file that was joined to this one.
    text.append(content) += '\n';
    input.Consume(line->size() + 1, 1);
  }
  if (!input.status().ok()) return At(NameOf(path), 0, input.status());
  return text;
}

}  // namespace graphsub::client
