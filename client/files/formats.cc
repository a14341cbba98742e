#include "client/files/formats.h"

#include <re2/re2.h>

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/files/words.h"

namespace graphsub::client::files {
namespace {

struct ForeignFormat {
  const char* start;  // A regular expression for the text after any leading comments.
  const char* name;
  const char* advice;
};

constexpr char kAsGraphMl[] = "save it as GraphML, for example with NetworkX or Gephi";
constexpr char kAsTriples[] = "export the triples as CSV with the header subject,predicate,object";

// The first that fits wins.
constexpr auto kForeignFormats = std::to_array<ForeignFormat>({
    {R"((<[^<>\s]+>|_:\S+)[ \t]+<[^<>\s]+>[ \t]+.*\.[ \t]*(#.*)?\n)", "N-Triples or N-Quads",
     kAsTriples},
    {R"((@prefix|@base|(?i:prefix|base))[ \t]+(\S*:[ \t]*)?<|<\w+:[^<>\s]+>\s+(a|<\S+>)\s.*[;,]\n)",
     "Turtle", kAsTriples},
    {R"((?s)<.*<gexf\b|<gexf\b)", "GEXF", kAsGraphMl},
    {R"((?s)<.*<rdf:RDF\b|<rdf:RDF\b)", "RDF/XML", kAsTriples},
    {R"((?i)<!doctype html|<html\b)", "HTML", "download the file itself, not its page"},
    {R"((?s)<\?xml|<!DOCTYPE|<!--|<[\w:]+(\s+[\w:]+=["'][^<>]*)?>\s*<.*</)",
     "XML other than GraphML", kAsGraphMl},
    {R"(((Creator|Version)[ \t].*\s+)*graph\s*\[)", "GML", kAsGraphMl},
    {R"((?i)(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{)", "Graphviz DOT", kAsGraphMl},
    {R"((?i)\*(vertices|network|arcs|edges)\b)", "Pajek", kAsGraphMl},
    {R"((?i)\*node\s+data\b)", "Netdraw VNA", kAsGraphMl},
    {R"((?i)nodedef>)", "GUESS GDF", kAsGraphMl},
    {R"((?i)dl[\s,]+n\w?\s*=)", "UCINET DL", kAsGraphMl},
    {R"(\(tlp\s)", "Tulip TLP", kAsGraphMl},
    {R"(LEDA\.GRAPH)", "LEDA", kAsGraphMl},
    {R"(>>(graph6|sparse6|digraph6)<<)", "graph6", kAsGraphMl},
    {R"((c( .*)?\n)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*\n)", "DIMACS",
     "keep its edge lines, and name their columns with --columns"},
    {R"((?i)(graph|flowchart) (TD|TB|BT|LR|RL)\s*;?\n.*--)", "Mermaid", kAsGraphMl},
    {R"((?i)(:begin\n|(create|merge|match)\s*\(\w*\s*[:{)]|unwind\s*\[|create (\w+ )?(constraint|index) .*\())",
     "a Cypher script", "run it in Neo4j, and export the graph with APOC as JSON or CSV"},
    {R"((?i)(--.*\n|\s)*(create table|insert into|drop table|pragma|set \w+ = .*;\n|begin transaction;))",
     "an SQL script", "load it into PostgreSQL for `graphsub postgres-source`, or export CSV"},
    {R"((?i)@relation\s)", "ARFF", "export it as CSV"},
    {R"((---\n|%YAML)?(\w+:( .*)?\n)*\w+:\n *(- +)?\w+:\s|---\n(- )?\w+:\s|- \w+: )", "YAML",
     "turn it into JSON, for example with yq"},
    {R"(\|.*\|\n\|[-:| ]+\|\n)", "a Markdown table",
     "remove the outer bars and the line of dashes"},
    {R"(version https://git-lfs)", "a Git LFS pointer", "fetch the file with `git lfs pull`"},
});

bool StartsLike(std::string_view text, const char* expression) {
  re2::StringPiece rest(text.data(), text.size());
  return RE2::Consume(&rest, RE2(expression, RE2::Latin1));
}

std::string_view AfterComments(std::string_view text) {
  while (!text.empty()) {
    const std::string_view line = Trim(text.substr(0, text.find('\n')));
    const bool comment = line.starts_with('#') || line.starts_with('%') || line.starts_with("//");
    if (!line.empty() && !comment) return text.substr(line.data() - text.data());
    text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  }
  return text;
}

// SIF has no mark of its own, but its tools use few names for interactions.
bool IsSif(std::string_view text, std::string_view path) {
  if (path.ends_with(".sif") || path.ends_with(".sif.gz")) return true;
  const RE2 interaction(
      R"(([^\t,]+\t|[^\s,]+ +))"
      R"((p[pdrm]|rc|cr|gl|mp|interacts[- ]with|in-complex-with|controls-[a-z-]+))"
      R"([ \t]+\S.*)",
      RE2::Latin1);
  int balance = 0;
  for (const absl::string_view line :
       absl::StrSplit(absl::string_view(text.data(), text.size()), '\n')) {
    if (line.find_first_of(" \t") == absl::string_view::npos) continue;
    balance += RE2::FullMatch({line.data(), line.size()}, interaction) ? 1 : -1;
  }
  return balance > 0;
}

// Trivial Graph Format: numbered vertices with names, a line of `#`, then edges.
bool IsTgf(std::string_view text, std::string_view path) {
  return path.ends_with(".tgf") || StartsLike(text, R"((\d+( [^\d\n].*)?\n)+#\n\d+ \d+)");
}

absl::Status NotRead(const char* name, const char* advice) {
  return absl::InvalidArgumentError(
      absl::StrCat("this is ", name, ", which graphsub does not read; ", advice));
}

}  // namespace

absl::StatusOr<TextFormat> DetectFormat(std::string_view sample, std::string_view path) {
  constexpr size_t kMostBytes = 16 * 1024;
  const std::string_view text = AfterComments(sample).substr(0, kMostBytes);
  if (StartsLike(text, R"((?s)(<.*)?<(\w+:)?graphml\b)")) return TextFormat::kGraphMl;
  for (const auto& [start, name, advice] : kForeignFormats) {
    if (StartsLike(text, start)) return NotRead(name, advice);
  }
  if (IsTgf(text, path)) return NotRead("Trivial Graph Format", kAsGraphMl);
  return IsSif(text, path) ? TextFormat::kSif : TextFormat::kTable;
}

}  // namespace graphsub::client::files
