// Keeps the pages about the language true.

#include <gtest/gtest.h>

#include <fstream>
#include <set>
#include <sstream>
#include <string>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/pattern/parse.h"
#include "core/value/function_registry.h"

namespace graphsub::test {
namespace {

std::string ReadPage(const std::string& name) {
  const std::ifstream file("docs/" + name);
  EXPECT_TRUE(file.is_open()) << name;
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

TEST(Docs, ListExactlyTheRegisteredFunctions) {
  const std::string page = ReadPage("functions.md");
  std::set<std::string> listed;
  for (const absl::string_view line : absl::StrSplit(page, '\n')) {
    if (absl::StartsWith(line, "| `") && absl::StrContains(line, ") -> ")) listed.emplace(line);
  }
  for (const FunctionInfo& info : AllFunctions()) {
    if (info.doc.empty()) continue;
    const std::string row =
        absl::StrCat("| `", absl::StrReplaceAll(std::string(info.signature), {{"|", "\\|"}}),
                     "` | ", std::string(info.doc), " |");
    EXPECT_EQ(listed.erase(row), 1) << "docs/functions.md needs this line:\n" << row;
  }
  EXPECT_EQ(listed, std::set<std::string>()) << "These are not in the registry.";
  for (int i = 0; i <= static_cast<int>(Aggregate::kPercentileDisc); ++i) {
    const std::string name(NameOf(static_cast<Aggregate>(i)));
    EXPECT_TRUE(absl::StrContains(page, "`" + name + "(")) << name;
  }
}

TEST(Docs, ShowOnlyPatternsThatAreAcceptedWithoutWarning) {
  for (const char* name : {"patterns.md", "functions.md", "neo4j.md", "cookbook.md"}) {
    const std::vector<std::string> blocks = absl::StrSplit(ReadPage(name), "```cypher\n");
    EXPECT_GT(blocks.size(), 1) << name;
    for (size_t i = 1; i < blocks.size(); ++i) {
      const std::vector<std::string> patterns =
          absl::StrSplit(blocks[i].substr(0, blocks[i].find("```")), ";\n", absl::SkipWhitespace());
      for (const std::string& pattern : patterns) {
        const absl::StatusOr<syntax::CheckedQuery> query = Parse(pattern);
        ASSERT_TRUE(query.ok()) << name << ": " << query.status();
        EXPECT_EQ(query->warnings, std::vector<std::string>()) << pattern;
      }
    }
  }
}

}  // namespace
}  // namespace graphsub::test
