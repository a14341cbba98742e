#pragma once

// Bounds on a pattern, set well above real use. They keep the time, memory and stack that one
// pattern can take in compiling small. Each refusal names its limit.

#include <cstddef>
#include <cstdint>

namespace graphsub::syntax {

// Also bounds what chained comparisons, simple CASE and label tests repeat of their operands.
inline constexpr size_t kMaxPatternBytes = size_t{1} << 20;
// Levels of an expression; each link of a chain such as 1 + 1 + 1 is one. AND and OR have no
// chains.
inline constexpr int kMaxNesting = 100;
inline constexpr int kMaxSubqueryNesting = 16;
inline constexpr size_t kMaxClauses = 256;  // With those of subqueries and of shorthand.
// Of the expressions that are written out where a name for the clock, or for a group, is read.
inline constexpr size_t kMaxCopiedParts = 100'000;
// What a bisection, or a subquery for a comparison with the clock, counts toward that.
inline constexpr size_t kPartsPerClockTest = 400;
inline constexpr size_t kMaxColumns = 256;
inline constexpr size_t kMaxElementTests = 256;  // Labels, types or properties of one element.

// In one MATCH, where a variable-length edge counts once.
inline constexpr int kMaxMatchVertices = 48;
inline constexpr int kMaxMatchEdges = 48;
inline constexpr size_t kMaxMatchPaths = 96;

// A regular expression takes far longer to compile than other text, so all of a pattern's together
// have a bound of their own. Each counts kBytesPerRegex besides its text.
inline constexpr size_t kMaxTotalRegexBytes = size_t{16} << 10;
inline constexpr size_t kBytesPerRegex = 64;

inline constexpr int64_t kMaxWindowDays = 100'000;

}  // namespace graphsub::syntax
