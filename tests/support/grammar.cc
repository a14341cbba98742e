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
label = ":A" ":A" ":A" ":B" ":B" ":A:B" ":A|B" ":!A" ":A&!B" ":%"
type = ":T" ":T" ":T" ":T" ":U" ":U" ":U" ":T|U" ":U|V" "" ":!U"
hops = "*1..2" "*1..2" "*..3" "*0..1" "*0..2" "*2" "*2..3" "*0" "*1" "*" "*0.." "*2.." "*2..1"
shortest = "*..2" "*..3" "*0..2" "*1..4" "*" "*0.."
times = "{1,2}" "{0,2}" "{2}" "{,1}" "+"
arrow = "-[<type>]->" "-[<type>]->" "<-[<type>]-" "-[<type>]-"
repeated = "-[<type>]-><times>" "-[r<type> WHERE r.w <less> <bound>]-<times>"
  " (()<arrow>(y<label>))<times> " " ((x)-[r<type>]->(y) WHERE x.k <less> y.k OR r.f)<times> "
  " (()<arrow>()<arrow>()){1,2} "
fixed = "k: <key>" "k: <key>" "f: true" "s: 'a'" "s: $s" "k: <key>, f: true"
inline = "<fixed>" "<fixed>" "<fixed>" "k: <x>.k" "id: <x>.k" "k: <v>.id" "w: <n>"
span = "duration('PT2S')" "duration('PT5S')" "duration($d)" "duration({seconds: 3})"
time = "<e>.time" "<e>.time" "<e>.time" "<t>" "<es>[0].time" "datetime('2026-01-05T10:00:09Z')"
deadline = "<time> + <span> <less> now()" "now() - <span> <less> <time>" "now() <less> <time>"
  "now() - <time> <less> <span>" "now() - <span> < <time> <= now() - duration('PT1S')"
  "timestamp() - <time>.epochMillis <less> 3000" "(<time> + <span> <less> datetime() OR <simple>)"
  "NOT duration.inSeconds(<time>, now()).seconds <compare> 4"
number = "<x>.w" "<x>.w" "<x>.w" "<x>.k" "<x>.k" "<n>" "<n>" "<n>" "<bound>" "length(<p>)"
  "size(<es>)" "<number> + <number>" "<number> * <bound>" "(<number> - 1) / <x>.k" "abs(-<x>.w) % 2"
  "coalesce(<x>.w, <key>)" "size(<x>.l)" "<es>[-1].w" "<x>['w'] ^ 2" "<e>.time.second"
  "COUNT { <subquery> }" "CASE WHEN <test> THEN <number> ELSE <key> END"
  "CASE <x>.k WHEN 1 THEN 1.0 WHEN 2 THEN 1 END" "size(<list>)" "reduce(s = 0, i IN <x>.l | s + i)"
  "reduce(s = 0, i IN <es> | s + i.w)" "toInteger(<x>.w)" "round(<x>.w)" "head(<list>)"
  "betweenness(<v>, 'T')" "betweenness(<v>, 'U', 'BOTH')" "startNode(<e>).k" "<v> {.w, .k}.w"
list = "<x>.l" "<x>.l" "[1, 1.0, null]" "range(0, 2)" "labels(<v>)" "[<number>, <key>]"
  "[i IN nodes(<p>) | i.k]" "[i IN <es> WHERE i.f | i.w]" "[(<v>)<arrow>(z) | z.k]" "<x>.l[1..]"
  "keys(<x>)" "COLLECT { MATCH (<v>)-[q]->() RETURN q.w ORDER BY q.k<way> LIMIT 2 }"
  "[i IN nodes(<p>) WHERE (i)-[:U]->() | i.id]"
quantifier = "all" "all" "any" "none" "single"
way = "" " DESC"
cut = "" " LIMIT 1" " LIMIT 2" " LIMIT 3" " SKIP 1" " SKIP 1 LIMIT 2" " LIMIT 0"
text = "<x>.s" "<x>.s" "<v>.id" "<e>.id" "type(<e>)" "$s" "toLower(<x>.s)" "toUpper(<v>.id)"
  "toString(<number>)" "nodes(<p>)[1].id" "<v>.id + <x>.s" "id(<x>)" "endNode(<e>).id"
value = "<v>.id" "<v>.id" "<v>.id" "<x>.k" "<x>.k" "<number>" "<number>" "<text>" "<v>" "<e>" "<es>"
  "<p>" "<any>" "<n>" "<time>" "labels(<v>)" "(<test>)" "nodes(<p>)" "relationships(<p>)"
  "[<x>, <number>]" "coalesce(<v>, <v>)" "<time> - <time>" "<list>" "properties(<x>)"
  "{a: <x>, b: <number>}" "<v> {.*, k: 1}" "endNode(<e>)" "date(<time>)"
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
  "<quantifier>(i IN <es> WHERE i.w <less> <bound>)" "<quantifier>(i IN nodes(<p>) WHERE i.k = <key>)"
  "<quantifier>(i IN <list> WHERE i = <key>)" "all(i IN relationships(<p>) WHERE i.f)"
  "all(i IN range(0, size(<es>) - 2) WHERE <es>[i].time <less> <es>[i + 1].time)"
  "<number> IS :: INTEGER"
presence = "EXISTS { <subquery> }" "NOT EXISTS { <subquery> }" "NOT EXISTS { <subquery> }"
  "COUNT { <subquery> } <compare> <bound>" "(<v>)-[<type>]->()" "NOT (<v>)-[<type>]->(<v>)"
  "NOT (<v>)<-[<type>]-(:A)" "(<v>)-[<type><hops>]-({id: <id>})" "$k > 0"
distinct = "" "" "DISTINCT "
total = "count(*)" "count(*)" "count(<distinct><x>)" "count(<distinct><value>)"
  "sum(<distinct><number>)" "sum(<x>.w)" "avg(<distinct><number>)" "min(<number>)"
  "max(<distinct><number>)" "count(*) * 2 + sum(<x>.k)" "size(collect(<x>))"
  "stDev(<x>.w)" "percentileDisc(<x>.w, 0.5)" "percentileCont(<number>, 0.25)"
summary = "collect(<distinct><value>)" "min(<value>)" "max(<value>)"
latest = "max(<time>)" "min(<time>)"
two = "(a)-[e<type>]->(b)-[f<type>]->(c)" "(a)-[e<type>]->(b)<-[f<type>]-(c)"
  "(a)<-[e<type>]-(b)-[f<type>]-(c)"
band = "e.w = f.w" "e.k = f.k AND e.time < f.time" "e.w <less> f.w" "abs(e.w - f.w) <less> <bound>"
  "e.time <less> f.time <= e.time + <span>" "f.time - e.time <less> <span>"
  "f.w >= 0.5 * e.w AND f.w <less> e.w + 1" "e.w <less> b.w" "e.w + f.w <less> <bound>"
  "e.s = f.s AND a.k <less> c.k"
measure = "count(*)" "count(*)" "sum(e.w)" "sum(f.w)" "count(DISTINCT c)" "sum(e.w * f.k)" "max(f.w)"
end = "a.id" "b.id" "c.id" "b" "b.k"
source = "(a {id: <id>})" "(a {id: <id>})" "(a:A)" "(a)"
far = "-[<type><reach>]->" "<-[<type><reach>]-" "-[<type><reach>]-"
reach = "*" "*0.." "*..2" "*..3" "*0..2" "*2..3" "*..4 {f: true}"
rule = "MATCH <two> WHERE <band> RETURN a.id, c.id" "MATCH <two> WHERE <band> RETURN <end>, <measure>"
  "MATCH <two> RETURN <end>, <measure>" "MATCH <two> RETURN <measure>" "MATCH <two> RETURN DISTINCT <end>"
  "MATCH (a)<arrow>()<arrow>()<arrow>(c) RETURN count(*)"
  "MATCH <two> WITH b, <measure> AS n WHERE n <less> $w RETURN b.id"
  "MATCH <two> WITH b, <measure> AS n WHERE n <less> b.w RETURN b.id, b.k"
  "MATCH (a)-[e<type>]->(b) WHERE NOT EXISTS { (b)-[f<type>]->(c) WHERE <band> } RETURN a.id, b.id"
  "MATCH (a)-[e<type>]->(b) RETURN a.id, COUNT { (b)-[f<type>]-(c) WHERE <band> } AS n"
  "MATCH (a) WHERE EXISTS { (a)<arrow>()<arrow>(:A) }"
  "MATCH (a)-[e<type>]->() WITH a, avg(e.w) AS mean MATCH (a)-[f]->(c) WHERE f.w <less> 1.5 * mean"
  "MATCH ()-[e:T]->() WITH max(e.w) AS most MATCH (v) WHERE v.w <less> most"
  "MATCH (a)-[e<type>]->(b) WHERE e.w <less> b.w RETURN a.id, b.id"
  "MATCH <source><far>(b) RETURN DISTINCT b.id" "MATCH <source><far>(b:B) RETURN DISTINCT a.id, b.id"
  "MATCH <source><far>(b) RETURN a.id, count(DISTINCT b)" "MATCH (a) WHERE NOT (a)<far>(:B)"
  "MATCH p = shortestPath(<source>-[<type><shortest>]->(b)) WHERE a <> b RETURN b.id, length(p)"
  "MATCH p = allShortestPaths(<source>-[<type><shortest>]-(b:B)) RETURN [v IN nodes(p) | v.id]"
  "MATCH (a)-[e<type>]->() RETURN a.id, count(*) AS n ORDER BY n<way><cut>"
  "MATCH (a)-[e<type>]->(b) WITH a, b ORDER BY e.time<way><cut> RETURN a.id, collect(b.id)"
  "MATCH (a)-[:T]->() RETURN a.id AS a UNION MATCH (a:A) RETURN a.id AS a"
  "MATCH (a)-[e]->(b) WITH coalesce(CASE WHEN e.f THEN a END, b) AS x MATCH (x)<arrow>(y) RETURN x.k, y.id"
  "MATCH ()-[e]->() WITH e, now() - e.time AS age WHERE age <less> <span> RETURN e.w"
timer = " FOR 2s" " HOLD 3s" " FOR 1s HOLD 2s" " FOR 0s"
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
