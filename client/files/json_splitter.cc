#include "client/files/json_splitter.h"

#include "client/files/words.h"

namespace graphsub::client::files {

Result JsonSplitter::Next(std::string_view& text) {
  const std::optional<char> first = FindValue();
  context_.line = input_.line();
  if (!first) {
    if (!in_array_ || !input_.status().ok()) return context_.End();
    return context_.Fail(absl::InvalidArgumentError("the file ends before its array's \"]\""));
  }
  if (!in_array_ && !indented_) {
    const std::optional<std::string_view> line = input_.PeekLine();
    indented_ = line && (Trim(*line).ends_with('{') || Trim(*line).ends_with('['));
  }
  return in_array_ || (*indented_ && first == '{') ? TakeBalanced(text) : TakeLine(text);
}

std::optional<char> JsonSplitter::FindValue() {
  while (!input_.text().empty() || input_.ReadMore()) {
    const char next = input_.text()[0];
    if (next == '{') return next;
    if (next == '#' || next == '/' || (next == kByteOrderMark[0] && !in_array_)) {
      const std::optional<std::string_view> line = input_.PeekLine();
      if (!line) break;
      if (line->starts_with(kByteOrderMark)) {
        input_.Consume(kByteOrderMark.size());
      } else if (next == '#' || line->starts_with("//")) {
        input_.Consume(line->size());
      } else {
        return next;
      }
      continue;
    }
    if (next == '[' && !in_array_ && indented_ != false) {
      in_array_ = found_array_ = true;
    } else if (next == ']' && in_array_) {
      in_array_ = false;
    } else if (next != ' ' && next != '\t' && next != '\n' && next != ',' && next != '\x1a') {
      return next;
    }
    input_.Consume(1);
  }
  return std::nullopt;
}

Result JsonSplitter::TakeLine(std::string_view& text) {
  const std::optional<std::string_view> line = input_.PeekLine();
  if (!line) return context_.End();
  input_.Consume(line->size() + 1, 1);
  text = Trim(*line);
  if (text.ends_with(',')) text.remove_suffix(1);
  return Result::kUpdate;
}

Result JsonSplitter::TakeBalanced(std::string_view& text) {
  if (const std::optional<size_t> size = FindJsonEnd(input_, 0)) {
    text = input_.text().substr(0, *size);
    input_.Consume(*size);
    return Result::kUpdate;
  }
  if (!input_.status().ok()) return context_.End();
  return context_.Fail(absl::InvalidArgumentError("the JSON value that starts here never ends"));
}

std::optional<size_t> FindJsonEnd(TextInput& input, size_t from, size_t limit) {
  size_t depth = 0;
  bool in_string = false;
  bool escaped = false;
  for (size_t at = from; at < limit && (at < input.text().size() || input.ReadMore()); ++at) {
    const char next = input.text()[at];
    if (in_string) {
      // No string spans lines, so a lost quote spoils no more than its own line.
      in_string = next != '\n' && (escaped || next != '"');
      escaped = !escaped && next == '\\';
    } else if (next == '"') {
      in_string = true;
    } else if (next == '{' || next == '[') {
      ++depth;
    } else if (depth > 0) {
      if ((next == '}' || next == ']') && --depth == 0) return at + 1;
    } else if (at > from && (next == ',' || next == ']' || next == '}' || next == ':')) {
      return at;  // After a value that is no object or array.
    }
  }
  return std::nullopt;
}

}  // namespace graphsub::client::files
