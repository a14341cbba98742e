#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/pattern/error.h"
#include "core/pattern/lexer.h"
#include "core/pattern/syntax.h"

namespace graphsub::syntax {

// A place among a pattern's tokens. After an error it stands at the end, so every loop of the
// parser stops and no step has to check for failure. `text` and `errors` must outlive it.
class Cursor {
 public:
  Cursor(std::string_view text, Errors& errors);

  const Token& Peek(size_t ahead = 0) const;
  const Token& Take();
  // Undoes one Take.
  void Back() { --next_; }
  // How far ahead the token after this one is, or the one after its closing bracket.
  size_t Past(size_t ahead) const;
  // Where the last `symbol` begins that stands directly inside the bracket which is open.
  std::optional<size_t> FindLast(std::string_view symbol) const;

  // `spelling` is a symbol, or a keyword in any case.
  bool At(std::string_view spelling, size_t ahead = 0) const;
  bool Accept(std::string_view spelling);
  // `expected` words the error, if more than `spelling` could have come.
  void Expect(std::string_view spelling, std::string_view expected = {});

  bool AtName(size_t ahead = 0) const;
  std::string TakeName(std::string_view expected);
  // Takes the name of a variable where it is declared.
  std::string DeclareName();
  // Whether a keyword such as RETURN stands here, and no variable of that name was declared.
  bool AtReservedWord() const;

  // Refuses what stands here: by name if it is Cypher that patterns leave out.
  void Unexpected(std::string_view expected);
  // Reports `message` at the next token, if that is `spelling`.
  void Refuse(std::string_view spelling, std::string_view message);

  // Where the next token begins, and the range from such a place to the last token taken.
  size_t offset() const { return Peek().range.begin; }
  Range From(size_t begin) const;

 private:
  uint32_t ReservedBit() const;

  Errors& errors_;
  std::vector<Token> tokens_;
  // For each token, the last of what it begins: itself, or its closing bracket. A closing bracket
  // leads to the end.
  std::vector<size_t> closers_;
  size_t next_ = 0;
  uint32_t declared_reserved_ = 0;
};

bool EqualIgnoringCase(std::string_view a, std::string_view b);

}  // namespace graphsub::syntax
