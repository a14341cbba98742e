#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <limits>
#include <set>
#include <string>

#include "client/base/config.h"
#include "client/base/text.h"
#include "client/connectors/offsets.h"
#include "client/connectors/sink.h"
#include "client/cpp/data/json.h"
#include "client/cpp/internal/wire.h"
#include "client/files/pattern_file.h"

namespace graphsub::client {
namespace {

using ::testing::ElementsAre;
using ::testing::FieldsAre;
using ::testing::HasSubstr;

std::string Reformatted(std::string_view text) {
  const absl::StatusOr<Time> time = ParseTime(text);
  return time.ok() ? FormatTime(*time) : "refused";
}

// The update in its canonical JSON, or why it is refused.
std::string Reread(std::string_view json) {
  Update update;
  absl::Status status = JsonReader().ReadUpdate(json, update);
  if (status.ok()) status = Validate(update);
  return status.ok() ? ToJson(update) : std::string(status.message());
}

TEST(Time, ReadsIsoAndEpochForms) {
  for (const char* text :
       {"2026-01-05T10:00:00Z", "2026-01-05 10:00", "2026-01-05t11:30:00+01:30",
        "2026-01-05T05:00:00-0500", "20260105T100000Z", "2026-01-05 10:00:00 UTC", "1767607200",
        "1767607200000", "1767607200000000", "1767607200000000000"}) {
    EXPECT_EQ(Reformatted(text), "2026-01-05T10:00:00Z") << text;
  }
  EXPECT_EQ(Reformatted("2024-02-29"), "2024-02-29T00:00:00Z");
  EXPECT_EQ(Reformatted("1767607200.25"), "2026-01-05T10:00:00.25Z");
  EXPECT_EQ(Reformatted("2026-01-05T10:00:00.123456789Z"), "2026-01-05T10:00:00.123456Z");
  EXPECT_EQ(Reformatted("-0.5"), "1969-12-31T23:59:59.5Z");
}

TEST(Time, RefusesWhatIsAmbiguousOrImpossible) {
  for (const char* text : {"", "03/04/2026", "2026-02-29", "2026-13-01", "2026-01-05T24:00:00Z",
                           "2026-01-05T10:00:00Zx", "2026-01-05T10", "99999999999999999999999"}) {
    EXPECT_EQ(Reformatted(text), "refused") << text;
  }
}

TEST(Time, FormatsDurations) {
  EXPECT_EQ(FormatDuration(Duration(0)), "PT0S");
  EXPECT_EQ(FormatDuration(std::chrono::hours(36) + Duration(500'000)), "PT36H0.5S");
  EXPECT_EQ(FormatDuration(-std::chrono::minutes(5)), "-PT5M");
}

TEST(Text, NothingCanSteerATerminal) {
  EXPECT_EQ(Printable("a\x1b[2J\n\x7f\u009b\u202e\u202c\"\\é"),
            R"(a\u001b[2J\n\u007f\u009b\u202e\u202c"\é)");
  EXPECT_EQ(ToJson(Value("\"\\\xff\xc0\x80")), R"("\"\\\ufffd\ufffd\ufffd")");
  EXPECT_FALSE(IsUtf8("\xed\xa0\x80"));
  EXPECT_TRUE(IsUtf8("\U0001f600"));
}

TEST(Json, FloatsStayFloats) {
  const double infinity = std::numeric_limits<double>::infinity();
  EXPECT_EQ(ToJson(Value(List{1, 1.0, 0.1, 1e300, -infinity, true, nullptr})),
            R"([1,1.0,0.1,1e+300,"-Infinity",true,null])");
}

TEST(Json, ReadsEachKindOfUpdate) {
  EXPECT_EQ(Reread(R"({"src":1,"type":"T","dst":18446744073709551615,"id":7,"time":1.5,"n":null})"),
            R"({"src":"1","type":"T","dst":"18446744073709551615","id":"7",)"
            R"("time":"1970-01-01T00:00:01.5Z","properties":{"n":null}})");
  EXPECT_EQ(Reread(R"({"type":"x","vertex":"v","labels":[],"properties":{"src":[1,"a"]}})"),
            R"({"vertex":"v","labels":[],"properties":{"type":"x","src":[1,"a"]}})");
  EXPECT_EQ(Reread(R"({"src":"a","type":"T","dst":"b","time":"junk","op":"delete"})"),
            R"({"op":"delete","src":"a","type":"T","dst":"b"})");
  EXPECT_EQ(Reread(R"({"tick":"2026-01-05"})"), R"({"tick":"2026-01-05T00:00:00Z"})");
}

TEST(Json, NamesWhatIsWrong) {
  EXPECT_THAT(Reread(R"({"src":"a","dst":"b"})"), HasSubstr("type"));
  EXPECT_THAT(Reread(R"({"src":1.5,"type":"T","dst":"b"})"), HasSubstr("src"));
  EXPECT_THAT(Reread(R"({"vertex":"v","op":"remove"})"), HasSubstr("remove"));
  EXPECT_THAT(Reread(R"({"vertex":"v","src":"a"})"), HasSubstr("cannot stand beside"));
  EXPECT_THAT(Reread(R"({"vertex":"v","p":{"$time":"soon"}})"), HasSubstr("not a time"));
  EXPECT_THAT(Reread(R"({"vertex":"v","p":)" + std::string(40, '[') + std::string(40, ']') + "}"),
              HasSubstr("nests more than"));
  EXPECT_THAT(Reread(R"({"vertex":"v","p":9223372036854775808})"), HasSubstr("64-bit"));
  EXPECT_THAT(Reread(R"({"vertex":"v","properties":{"id":1}})"), HasSubstr("cannot be named"));
  EXPECT_THAT(Reread(R"({"vertex":"v"} x)"), HasSubstr("invalid JSON"));
}

TEST(Json, KeepsTheTypeOfEveryProperty) {
  const Update update = Update::PutEdge("a", "T", "b")
                            .IfNewer()
                            .Set("at", Time(Duration(1)))
                            .Set("for", List{-std::chrono::minutes(5), List{1, nullptr}})
                            .Set("far", std::numeric_limits<double>::infinity())
                            .Set("home", Map{{{"city", "Oslo"}, {"since", Time()}}})
                            .Set("day", std::chrono::year(2024) / 2 / 29)
                            .Set("old", ZonedTime{Time(), std::chrono::seconds(-3208), "A/B"})
                            .Set("term", Period{14, -std::chrono::minutes(90)})
                            .Set("tricky", Map{{{"$time", "no time"}}});
  Update read;
  ASSERT_TRUE(JsonReader().ReadUpdate(ToJson(update), read).ok());
  EXPECT_EQ(read, update) << ToJson(update);
  EXPECT_EQ(ToJson(FindProperty(read.properties, "old")), R"("1969-12-31T23:06:32-00:53:28[A/B]")");
  EXPECT_EQ(ToJson(FindProperty(read.properties, "term")), R"("P1Y2MT-1H-30M")");
  EXPECT_EQ(ToJson(FindProperty(read.properties, "home")),
            R"({"city":"Oslo","since":"1970-01-01T00:00:00Z"})");
}

TEST(Json, ReadsTransactions) {
  const std::string line = R"({"transaction":[{"op":"delete","vertex":"a"},{"vertex":"b"}]})";
  JsonReader reader;
  std::vector<Update> updates;
  ASSERT_TRUE(reader.ReadUpdates(line, updates).ok());
  ASSERT_EQ(updates.size(), 2);
  EXPECT_TRUE(updates[0].continues);
  EXPECT_FALSE(updates[1].continues);
  std::string written;
  AppendTransactionJson(updates, written);
  EXPECT_EQ(written, line);

  ASSERT_TRUE(reader.ReadUpdates(R"({"vertex":"v","transaction":[7]})", updates).ok());
  EXPECT_THAT(updates, ElementsAre(Update::PutVertex("v").Set("transaction", List{7})));
  EXPECT_EQ(reader.ReadUpdates(R"({"transaction":[{"transaction":[]}]})", updates).message(),
            "transactions do not nest");
  EXPECT_EQ(reader.ReadUpdates(R"({"transaction":[{},3]})", updates).message(),
            "update 2 of the transaction: an update must be a JSON object");
}

TEST(Time, ReadsDurationsExactly) {
  for (const char* text : {"90m", "1h30m", "1.5 h", "5400000ms", "PT1H30M", "P1DT-22.5H"}) {
    EXPECT_EQ(ParseDuration(text).value_or(Duration(0)), std::chrono::minutes(90)) << text;
  }
  for (const Duration extreme : {Duration::min(), Duration::max(), Duration(-1)}) {
    EXPECT_EQ(ParseDuration(FormatDuration(extreme)).value_or(Duration(0)), extreme);
  }
  for (const char* text : {"", "5", "-5s", "s", "P", "PT", "P1M", "P1H", "5x", "9999999999999d"}) {
    EXPECT_FALSE(ParseDuration(text).ok()) << text;
  }
}

TEST(Config, KeepsValuesWholeAndOutOfErrors) {
  EXPECT_THAT(*ReadConfig("# note\n\n a.b = x=y #z \r\n", "f"),
              ElementsAre(FieldsAre("a.b", "x=y #z", 3)));
  EXPECT_EQ(ReadConfig("a=1\nsecret", "f").status().message(), "f:2: expected NAME = VALUE");
}

TEST(Wire, RefusesEveryTruncation) {
  std::string message;
  internal::AppendFieldStart(4, 300, message);
  message.append(300, 'x');
  for (size_t size = 1; size <= message.size(); ++size) {
    internal::Fields fields(std::string_view(message).substr(0, size));
    EXPECT_EQ(fields.Next(), size == message.size()) << size;
    EXPECT_EQ(fields.ok(), size == message.size()) << size;
  }
}

TEST(PatternFile, CutsOnlyAtSemicolonsInTheOpen) {
  EXPECT_THAT(*SplitPatterns("// it's; a title\n"
                             "// name: first one \n"
                             "A ';\\';' \";\" `;``\\` // ;'\n/* ; */ B; ;\n"
                             "/* é; */ C;\n"
                             "//NAME:last\n"
                             "  D\n"),
              ElementsAre(FieldsAre("first one", "A ';\\';' \";\" `;``\\` // ;'\n/* ; */ B", 3, 1),
                          FieldsAre("", "C", 5, 10), FieldsAre("last", "D", 7, 3)));
  EXPECT_THAT(*SplitPatterns("A; /* B;"),
              ElementsAre(FieldsAre("", "A", 1, 1), FieldsAre("", "/* B;", 1, 4)));
}

TEST(PatternFile, RefusesTwoPatternsThatRunTogether) {
  EXPECT_EQ(SplitPatterns("// name: a\nA\n\n  // name: b\nB;").status().message(),
            "line 4: a ';' is missing before this name of a new pattern");
  EXPECT_EQ(SplitPatterns("A // name: the user's\n// named twice\nB;")->size(), 1);
}

TEST(PatternFile, NamesACodeFence) {
  EXPECT_THAT(std::string(SplitPatterns("\n```cypher\n// name: a\nA;\n```").status().message()),
              HasSubstr("line 2: this is a Markdown code fence"));
}

TEST(Updates, CanBeBuiltInStepsFromUsualTypes) {
  Update update = Update::PutEdge("a", "T", "b");
  update.WithId("1").Set("n", 1);
  EXPECT_EQ(update, Update::PutEdge("a", "T", "b").WithId("1").Set("n", 1));
  EXPECT_EQ(ToJson(Value(List{std::chrono::minutes(5), std::chrono::sys_days()})),
            R"(["PT5M","1970-01-01T00:00:00Z"])");
}

TEST(PatternFile, LocatesErrorsInTheFile) {
  const FilePattern pattern{.line = 10, .column = 5};
  EXPECT_EQ(LocateInFile("f", pattern, "line 1, column 3: x: y"), "f, line 10, column 7: x: y");
  EXPECT_EQ(LocateInFile("f", pattern, "line 2, column 3: x"), "f, line 11, column 3: x");
  EXPECT_EQ(LocateInFile("f", pattern, "too large: x"), "f, line 10: too large: x");
}

TEST(Offsets, KeepTheirStoredFormat) {
  const std::string stored = "kafka-offsets-1 cluster\na 0:5 12:9000000000\nb 1:0";
  const std::optional<Offsets> offsets = Offsets::Parse(stored);
  ASSERT_TRUE(offsets);
  EXPECT_EQ(offsets->next.at({"a", 12}), 9'000'000'000);
  EXPECT_EQ(offsets->ToString(), stored);
  EXPECT_FALSE(Offsets::Parse("kafka-offsets-2 cluster"));
  EXPECT_FALSE(Offsets::Parse("kafka-offsets-1 cluster\na 0"));
}

TEST(EventKeys, DoNotDependOnTheOrderWithinASequence) {
  const auto keys_of = [](const std::string& store, const std::vector<std::string>& rows) {
    EventKeys keys(store);
    std::set<std::string> found;
    for (const std::string& row : rows) found.insert(keys.Next({}, row));
    return found;
  };
  EXPECT_EQ(keys_of("s", {"a", "a", "b"}).size(), 3);
  EXPECT_EQ(keys_of("s", {"a", "a", "b"}), keys_of("s", {"b", "a", "a"}));
  EXPECT_NE(keys_of("s", {"a"}), keys_of("t", {"a"}));
}

}  // namespace
}  // namespace graphsub::client
