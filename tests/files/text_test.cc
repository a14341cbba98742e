// Encodings, compression, pipes and JSON.

#include <gmock/gmock.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <string>
#include <vector>

#include "tests/files/load.h"

namespace graphsub::client {
namespace {

using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

std::string Utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

std::string Gzip(std::string text) {
  z_stream stream{};
  deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY);
  std::string bytes(deflateBound(&stream, text.size()), '\0');
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data());
  stream.avail_out = bytes.size();
  EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
  bytes.resize(stream.total_out);
  deflateEnd(&stream);
  return bytes;
}

TEST(Encodings, AllGiveTheSameText) {
  const std::vector<std::string> files = {
      "vertex\nZoë€\n",
      "\xef\xbb\xbfvertex\r\nZoë€\r\n",
      "vertex\rZoë€\r",
      "vertex\nZo\xeb\x80",
      Utf16(u"\ufeffvertex\r\nZoë€\r\n", false),
      Utf16(u"\ufeffvertex\nZoë€", true),
      Utf16(u"vertex\nZoë€", false),
      Utf16(u"\ufeff[{\"vertex\":\"Zoë€\"}]", false),
      "{\"vertex\":\"Zo\xeb\x80\"}",
      Gzip(Utf16(u"vertex\nZoë€", true)),
      Gzip("vertex\nZo") + Gzip("ë€\n") + std::string(9, '\0'),
  };
  for (const std::string& file : files) EXPECT_EQ(Load(file), "{'vertex':'Zoë€'}") << file;
  EXPECT_THAT(Summarize(Gzip("vertex\nZo\xeb")),
              AllOf(StartsWith("CSV, Windows-1252, gzip"), HasSubstr("--encoding")));
}

TEST(Encodings, WhatCannotBeDecodedSpoilsOnlyItsRow) {
  const auto second_is_bad = AllOf(HasSubstr("\nbad 3"), HasSubstr("--encoding"), EndsWith("'z'}"));
  EXPECT_THAT(Load("vertex\në\n\xeb\nz"), second_is_bad);
  EXPECT_THAT(Load(Utf16(u"vertex\na\n\xd800\nz", false)), second_is_bad);
  const std::string cyrillic = "vertex\na\n\xc8\xe2\xe0\xed\nz";
  EXPECT_THAT(Load(cyrillic), second_is_bad);
  EXPECT_THAT(Load(cyrillic, {.encoding = "CP1251"}), HasSubstr("Иван"));
}

TEST(Encodings, CharactersAndLineEndsMayStraddleChunks) {
  std::u16string wide = u"\ufeffvertex\r\n";
  std::string narrow = "vertex\r\n";
  std::string expected;
  for (int i = 0; i < 40'000; ++i) {
    wide += u"\"😀\r\né\"\r\n";
    narrow.append("\"😀\r\né\"\r\n").append(i % 2, '\n');
    expected += "{'vertex':'😀\\né'}\n";
  }
  expected.pop_back();
  EXPECT_TRUE(Load(Utf16(wide, false)) == expected);
  EXPECT_TRUE(Load(Gzip(narrow)) == expected);
}

TEST(Files, WhatIsNoTableIsNamed) {
  EXPECT_THAT(Load("PK\x03\x04...."), HasSubstr("Excel"));
  EXPECT_THAT(std::string(UpdateReader::Open("no/such.csv").status().message()),
              StartsWith("no/such.csv: No such file"));
  EXPECT_THAT(std::string(UpdateReader::Open(".").status().message()), HasSubstr("folder"));
  EXPECT_THAT(Load("", {.encoding = "runes"}), HasSubstr("unknown encoding"));
  EXPECT_THAT(Load("vertex\n" + std::string(17 << 20, 'x')), StartsWith("failed 2: more than 16"));
}

TEST(Files, ATruncatedArchiveNeverGivesHalfARow) {
  const std::string first = Gzip("vertex\nann\nbo");
  EXPECT_EQ(Load(first + Gzip("b\n").substr(0, 8)),
            "{'vertex':'ann'}\nfailed 3: the gzip data is cut short");
}

TEST(Files, MessagesHoldNoControlCharacters) {
  EXPECT_THAT(Load("vertex,n\x1b:int\nv,\x1b[2J\n"),
              AllOf(HasSubstr("\\u001b[2J"), testing::Not(HasSubstr("\x1b"))));
}

TEST(Files, PatternsAreDecodedToo) {
  const TemporaryFile file(Utf16(u"\ufeff// né\r\nMATCH (a);", false));
  EXPECT_EQ(ReadTextFile(file.path()).value(), "// né\nMATCH (a);\n");
  const TemporaryFile mixed("é\n\xe9");
  EXPECT_THAT(std::string(ReadTextFile(mixed.path()).status().message()), HasSubstr(":2: "));
}

TEST(Pipes, EachRowComesAsSoonAsItsLine) {
  const std::vector<std::array<std::string, 2>> streams = {
      {"src,dst\n1,2\n", "3,4\r"},
      {"1 2\n", "3 4\n"},
      {Gzip("1 2\n"), Gzip("3 4\n")},
      {Json("{'src':1,'dst':2}\n"), Json("{'src':3,'dst':4}\n")},
      {Json("[{'src':1,'dst':2}"), Json(",{'src':3,'dst':4}")},
  };
  for (const auto& [first, second] : streams) {
    std::array<int, 2> ends{};
    ASSERT_EQ(pipe(ends.data()), 0);
    // A reader that waits is cancelled, which shows as a wrong line.
    absl::StatusOr<UpdateReader> reader = UpdateReader::Open(
        "/dev/fd/" + std::to_string(ends[0]), {.type = "T", .cancelled = [] { return true; }});
    ASSERT_EQ(write(ends[1], first.data(), first.size()), first.size());
    EXPECT_EQ(NextLine(*reader), "{'src':'1','type':'T','dst':'2'}");
    ASSERT_EQ(write(ends[1], second.data(), second.size()), second.size());
    EXPECT_EQ(NextLine(*reader), "{'src':'3','type':'T','dst':'4'}");
    EXPECT_THAT(NextLine(*reader), StartsWith("failed"));
    EXPECT_TRUE(absl::IsCancelled(reader->error()));
    EXPECT_EQ(reader->bytes_read(), first.size() + second.size());
    EXPECT_EQ(reader->total_bytes(), std::nullopt);
    for (const int end : ends) close(end);
  }
}

TEST(JsonFiles, EveryArrangementGivesTheSameUpdates) {
  for (const char* file : {
           "{'vertex':'a}'}\n{'vertex':'b'}",
           "# note\n\n {'vertex':'a}'},\r\n// note\n\xef\xbb\xbf{'vertex':'b'}\n\n",
           "[{'vertex':'a}'},{'vertex':'b'}]",
           "[\n {\n  'vertex': 'a}'\n },\n {'vertex': 'b'},\n]\n",
           "{'vertex':'a}','properties':{\n}}\n{'vertex':'b'}",
           "[{'vertex':'a}'}]\n[{'vertex':'b'}]\n",
           "{\n 'vertex': 'a}'\n}\n{\n 'vertex': 'b'\n}\n",
       }) {
    EXPECT_EQ(Load(Json(file)), "{'vertex':'a}'}\n{'vertex':'b'}") << file;
  }
}

TEST(JsonFiles, ErrorsNameTheLine) {
  EXPECT_THAT(Load(Json("{'vertex':\n[1]\n{'vertex':'b'}")),
              AllOf(StartsWith("bad 1: invalid JSON"), HasSubstr("\nbad 2: an update must be"),
                    EndsWith("{'vertex':'b'}")));
  EXPECT_THAT(Load(Json("[{'vertex':'a'},\n5,\n{'src':1}\n")),
              AllOf(HasSubstr("\nbad 2"), HasSubstr("\nbad 3"), HasSubstr("\nfailed 4: the file")));
}

TEST(JsonFiles, TheUsualMistakesAreNamed) {
  EXPECT_THAT(Load(Json("{'vertex':1, 'n': NaN}")), HasSubstr("no NaN"));
  EXPECT_THAT(Load(Json("{'vertex':1, }")), HasSubstr("a comma"));
  EXPECT_THAT(Load("{'vertex':1}"), HasSubstr("double quotes"));
}

TEST(JsonFiles, OtherKeysCanTakeRoles) {
  EXPECT_EQ(Load(Json("{'Source':1,'target':2,'timestamp':0}"), {.type = "T"}),
            "{'src':'1','type':'T','dst':'2','time':'1970-01-01T00:00:00Z'}");
  EXPECT_EQ(Load(Json("{'src':1,'dst':2,'timestamp':0,'source':'web'}"), {.type = "T"}),
            "{'src':'1','type':'T','dst':'2','properties':{'timestamp':0,'source':'web'}}");
  EXPECT_EQ(Load(Json("{'a':1,'dst':2,'time':'03/04/2026'}"),
                 {.src_column = "a", .type = "T", .time_format = "%d/%m/%Y"}),
            "{'src':'1','type':'T','dst':'2','time':'2026-04-03T00:00:00Z'}");
  EXPECT_EQ(Load(Json("{'id':1,'type':'shop'}"), {.vertex_column = "id"}),
            "{'vertex':'1','properties':{'type':'shop'}}");
  EXPECT_EQ(Summarize(Json("[{'vertex':1,'n':1},{'vertex':1,'n':'x'}]")),
            "JSON array | n:integer or text");
}

}  // namespace
}  // namespace graphsub::client
