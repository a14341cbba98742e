#pragma once

#include <string>
#include <string_view>

// Small helpers for the text of cells and headers.

namespace graphsub::client::files {

inline bool IsDigit(char c) { return c >= '0' && c <= '9'; }

inline bool TakePrefix(std::string_view& text, std::string_view prefix) {
  if (!text.starts_with(prefix)) return false;
  text.remove_prefix(prefix.size());
  return true;
}

std::string_view TrimSlowly(std::string_view text);

// Without the white space around it, including no-break spaces and byte-order marks.
inline std::string_view Trim(std::string_view text) {
  const auto solid = [](char c) { return c > ' ' && c <= '~'; };
  return text.empty() || (solid(text.front()) && solid(text.back())) ? text : TrimSlowly(text);
}

// What to say of a file that was copied from a document together with its code fence.
inline constexpr char kFenced[] = "this is a Markdown code fence; remove it and the closing one";

// What to say of a file that declares its edges to have no direction.
inline constexpr char kUndirected[] =
    "each undirected edge is stored once, as written; match it with -[]- in place of -[]->";

// What a graph file's own property `id` is called, since that name is the identity's.
inline constexpr char kRenamedId[] = "_id";

inline bool IsFence(std::string_view line) { return Trim(line).starts_with("```"); }

// In lower case and without spaces, `_` and `-`, so that `Source ID` equals `source_id`.
std::string Folded(std::string_view name);

// Whether `word` is one of the space-separated `words`.
bool IsOneOf(std::string_view word, std::string_view words);

}  // namespace graphsub::client::files
