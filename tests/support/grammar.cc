#include "tests/support/grammar.h"

#include "absl/strings/str_split.h"

namespace graphsub::test {
namespace {

// Each rule's name, then its forms in quotes. A form that is listed twice is twice as likely.
constexpr const char* kRules = R"rules(
id = "'v0'" "'v0'" "1" "'1'" "'v2'" "4" "$id" "$id" "$id" "'nobody'"
key = "1" "1" "0" "2" "1.0" "$k" "$k"
bound = "0" "1" "2" "2.5" "$w" "$w" "$w"
less = "<" "<=" ">" ">="
compare = "<less>" "<less>" "=" "<>"
x = "<v>" "<e>"
label = ":A" ":A" ":A" ":B" ":B" ":A:B"
type = ":T" ":T" ":T" ":T" ":U" ":U" ":U" ":T|U" ":U|V" ""
hops = "*1..2" "*1..2" "*..3" "*0..1" "*0..2" "*2" "*2..3" "*0" "*1"
shortest = "*..2" "*..3" "*0..2" "*1..4"
fixed = "k: <key>" "k: <key>" "f: true" "s: 'a'" "s: $s" "k: <key>, f: true"
inline = "<fixed>" "<fixed>" "<fixed>" "k: <x>.k" "id: <x>.k" "k: <v>.id" "w: <n>"
span = "duration('PT2S')" "duration('PT5S')" "duration($d)" "duration({seconds: 3})"
time = "<e>.time" "<e>.time" "<e>.time" "<t>" "<es>[0].time" "datetime('2026-01-05T10:00:09Z')"
deadline = "<time> + <span> <less> now()" "now() - <span> <less> <time>" "now() <less> <time>"
  "now() - <time> <less> <span>" "now() - <span> < <time> <= now() - duration('PT1S')"
number = "<x>.w" "<x>.w" "<x>.w" "<x>.k" "<x>.k" "<n>" "<n>" "<n>" "<bound>" "length(<p>)"
  "size(<es>)" "<number> + <number>" "<number> * <bound>" "(<number> - 1) / <x>.k" "abs(-<x>.w) % 2"
  "coalesce(<x>.w, <key>)" "size(<x>.l)" "<es>[-1].w" "<x>['w'] ^ 2" "<e>.time.second"
  "COUNT { <subquery> }" "CASE WHEN <test> THEN <number> ELSE <key> END"
  "CASE <x>.k WHEN 1 THEN 1.0 WHEN 2 THEN 1 END"
text = "<x>.s" "<x>.s" "<v>.id" "<e>.id" "type(<e>)" "$s" "toLower(<x>.s)" "toUpper(<v>.id)"
  "toString(<number>)" "nodes(<p>)[1].id" "<v>.id + <x>.s"
value = "<v>.id" "<v>.id" "<v>.id" "<x>.k" "<x>.k" "<number>" "<number>" "<text>" "<v>" "<e>" "<es>"
  "<p>" "<any>" "<n>" "<time>" "labels(<v>)" "(<test>)" "nodes(<p>)" "relationships(<p>)"
  "[<x>, <number>]" "coalesce(<v>, <v>)" "<time> - <time>"
simple = "<v>.id = <id>" "<id> = <v>.id" "<x>.k = <key>" "<x>.k = <key>" "<x>.w <less> <bound>"
  "<x>.w <less> $w" "<n> <less> <bound>" "<n> <less> $w" "$w <less> <n>" "<n> = <key>"
  "<x>.k = <x>.k" "<v>.id < <v>.id" "<v> <> <v>" "<v>.id IN $ids" "<x>.f" "<v><label>" "$k < 2"
test = "<simple>" "<simple>" "<simple>" "<simple>" "<simple>" "<simple>" "<presence>" "<presence>"
  "<presence>" "<presence>" "<presence>" "<number> <compare> <number>" "<text> <compare> <text>"
  "<v> = <v>" "<e> <compare> <e>" "<time> <compare> <time>" "<time> + <span> > <time>"
  "NOT (<test>)" "(<test> OR <test>)" "(<test> XOR <test>)" "(<test> AND <test>)" "<x> IS NULL"
  "<x> IS NOT NULL" "<x>.k IS NULL" "<value> IS NOT NULL" "<e>:T" "<x>.id <> <id>"
  "<v>.id IN ['v0', 1, 4]" "<x>.k IN [1, null]" "1 IN <x>.l" "<x>.k IN [<v>.id, 2]"
  "<v> IN nodes(<p>)" "<text> STARTS WITH 'a'" "<text> ENDS WITH 'b'" "<text> CONTAINS $s"
  "<text> =~ '[av].*'" "0 < <number> <= 3" "<any> <compare> <any>" "<x>.k = <v>.id"
presence = "EXISTS { <subquery> }" "NOT EXISTS { <subquery> }" "NOT EXISTS { <subquery> }"
  "COUNT { <subquery> } <compare> <bound>" "(<v>)-[<type>]->()" "NOT (<v>)-[<type>]->(<v>)"
  "NOT (<v>)<-[<type>]-(:A)" "(<v>)-[<type><hops>]-({id: <id>})" "$k > 0"
distinct = "" "" "DISTINCT "
total = "count(*)" "count(*)" "count(<distinct><x>)" "count(<distinct><value>)"
  "sum(<distinct><number>)" "sum(<x>.w)" "avg(<distinct><number>)" "min(<number>)"
  "max(<distinct><number>)" "count(*) * 2 + sum(<x>.k)" "size(collect(<x>))"
summary = "collect(<distinct><value>)" "min(<value>)" "max(<value>)"
latest = "max(<time>)" "min(<time>)"
)rules";

Rules ReadRules() {
  Rules rules;
  std::string name;
  bool quoted = false;
  for (const absl::string_view piece : absl::StrSplit(kRules, '"')) {
    if (quoted) {
      rules[name].emplace_back(piece);
    } else if (piece.find('=') != absl::string_view::npos) {
      name = std::string(piece.substr(1, piece.find(' ') - 1));
    }
    quoted = !quoted;
  }
  return rules;
}

}  // namespace

const Rules& Grammar() {
  static const Rules kGrammar = ReadRules();
  return kGrammar;
}

}  // namespace graphsub::test
