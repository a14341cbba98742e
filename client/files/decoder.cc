#include "client/files/decoder.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "absl/strings/match.h"
#include "client/base/text.h"

namespace graphsub::client::files {
namespace {

using std::string_view_literals::operator""sv;

struct Signature {
  std::string_view bytes;
  const char* meaning;
};

constexpr std::array<Signature, 5> kByteOrderMarks = {{
    {"\xef\xbb\xbf", "UTF-8"},
    {"\xff\xfe\0\0"sv, "UTF-32LE"},
    {"\0\0\xfe\xff"sv, "UTF-32BE"},
    {"\xff\xfe", "UTF-16LE"},
    {"\xfe\xff", "UTF-16BE"},
}};

constexpr auto kOtherFormats = std::to_array<Signature>({
    {"PK\x03\x04", "is a ZIP archive or an Excel workbook; unpack it, or save it as CSV"},
    {"\xd0\xcf\x11\xe0", "is an Excel workbook; save it as CSV"},
    {"PAR1\x15",
     "is a Parquet file; export it as CSV, or use the Python client: "
     "pip install 'graphsub[arrow]', then client.publish_table(\"FILE.parquet\")"},
    {"ARROW1\0"sv, "is an Arrow file; publish it with the Python client, or export it as CSV"},
    {"Obj\x01", "is an Avro file; export it as JSON"},
    {"ORC\x11", "is an ORC file; export it as CSV"},
    {"SQLite format 3\0"sv, "is an SQLite database; export its tables as CSV"},
    {"PGDMP", "is a PostgreSQL dump; restore it for `graphsub postgres-source`"},
    {"\x80\x04\x95", "is a Python pickle; publish its graph with the Python client"},
    {"\x80\x05\x95", "is a Python pickle; publish its graph with the Python client"},
    {"\x93NUMPY", "is a NumPy array; save it as CSV"},
    {"\x89HDF", "is an HDF5 file; export it as CSV"},
    {"MATLAB 5.0", "is a MATLAB file; save it as Matrix Market"},
    {"%PDF-", "is a PDF document; export its table as CSV"},
    {"\xd4\xc3\xb2\xa1", "is a packet capture; publish the logs of Zeek or Suricata"},
    {"\x0a\x0d\x0d\x0a", "is a packet capture; publish the logs of Zeek or Suricata"},
    {"7z\xbc\xaf", "is a 7-Zip archive; unpack it"},
    {"\x04\x22\x4d\x18", "is compressed with LZ4; pipe it through lz4cat"},
    {"\x28\xb5\x2f\xfd", "is compressed with zstd; pipe it through zstdcat"},
    {"\xfd\x37\x7a\x58", "is compressed with xz; pipe it through xzcat"},
    {"BZh91AY", "is compressed with bzip2; pipe it through bzcat"},
});

constexpr char kUndecodable = '\xff';
// Western text has no more accented letters in a row. Cyrillic, Greek or Japanese text has.
constexpr size_t kLongestWesternRun = 3;
constexpr size_t kLongestHeldRun = 4096;

bool IsHigh(char byte) { return static_cast<uint8_t>(byte) >= 0x80; }

size_t AsciiPrefix(std::string_view bytes) {
  size_t size = 0;
  for (uint64_t word = 0; size + sizeof(word) <= bytes.size(); size += sizeof(word)) {
    std::memcpy(&word, bytes.data() + size, sizeof(word));
    if ((word & 0x8080808080808080U) != 0) break;
  }
  while (size < bytes.size() && !IsHigh(bytes[size])) ++size;
  return size;
}

}  // namespace

absl::Status Decoder::SetEncoding(const std::string& name) {
  encoding_ = name;
  if (absl::EqualsIgnoreCase(name, "UTF-8") || absl::EqualsIgnoreCase(name, "UTF8")) {
    mode_ = Mode::kUtf8;
    return absl::OkStatus();
  }
  iconv_t converter = iconv_open("UTF-8", name.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return absl::InvalidArgumentError("unknown encoding " + Quoted(name) + "; see `iconv --list`");
  }
  converter_.reset(converter);
  mode_ = Mode::kConvert;
  return absl::OkStatus();
}

absl::Status Decoder::Decode(std::string& bytes, bool last, std::string& out) {
  if (!started_) {
    if (bytes.size() < 4 && !last) return absl::OkStatus();  // No row is shorter.
    started_ = true;
    if (absl::Status status = Start(bytes); !status.ok()) return status;
  }
  if (mode_ == Mode::kConvert) {
    bytes.erase(0, Convert(bytes, last, out));
  } else {
    bytes.erase(0, Guess(bytes, last, out));
  }
  return absl::OkStatus();
}

absl::Status Decoder::Start(std::string& bytes) {
  for (const auto& [mark, name] : kByteOrderMarks) {
    if (!bytes.starts_with(mark)) continue;
    bytes.erase(0, mark.size());
    return SetEncoding(name);
  }
  for (const auto& [start, advice] : kOtherFormats) {
    if (bytes.starts_with(start)) return absl::InvalidArgumentError(advice);
  }
  if (bytes.size() > 262 && bytes.compare(257, 5, "ustar") == 0 && bytes[99] == 0) {
    return absl::InvalidArgumentError("is a tar archive; unpack it");
  }
  if (mode_ == Mode::kConvert || bytes.size() < 4) return absl::OkStatus();
  const auto zeros_at = [&](size_t first) {
    return bytes[first] == 0 && bytes[first + 2] == 0 && bytes[1 - first] != 0;
  };
  if (zeros_at(0)) return SetEncoding("UTF-16BE");
  if (zeros_at(1)) return SetEncoding("UTF-16LE");
  if (bytes.find('\0') < std::min<size_t>(bytes.find('\n'), 256)) {
    return absl::InvalidArgumentError("has zero bytes, so it is not text or needs --encoding");
  }
  return absl::OkStatus();
}

size_t Decoder::Convert(std::string_view bytes, bool last, std::string& out) {
  // One bad unit of UTF-16 or UTF-32 must not shift all that follow.
  size_t unit = absl::StartsWithIgnoreCase(encoding_, "UTF-16") ? 2 : 1;
  if (absl::StartsWithIgnoreCase(encoding_, "UTF-32")) unit = 4;

  char* next = const_cast<char*>(bytes.data());  // iconv only reads it.
  size_t left = bytes.size();
  while (left > 0) {
    std::array<char, 4096> chunk;
    char* end = chunk.data();
    size_t room = chunk.size();
    const bool stuck = iconv(converter_.get(), &next, &left, &end, &room) == SIZE_MAX;
    const int reason = errno;
    out.append(chunk.data(), end);
    if (!stuck || reason == E2BIG) continue;
    if (reason == EINVAL && !last) break;  // The rest of the character is in the next chunk.
    out += kUndecodable;
    next += std::min(unit, left);
    left -= std::min(unit, left);
  }
  return bytes.size() - left;
}

size_t Decoder::Guess(std::string_view bytes, bool last, std::string& out) {
  std::string_view rest = bytes;
  while (!rest.empty()) {
    const size_t plain = mode_ == Mode::kUtf8 ? rest.size() : AsciiPrefix(rest);
    out += rest.substr(0, plain);
    rest.remove_prefix(plain);
    const auto run = static_cast<size_t>(std::ranges::find_if_not(rest, IsHigh) - rest.begin());
    if (run == 0 || (run == rest.size() && run < kLongestHeldRun && !last)) break;
    GuessRun(rest.substr(0, run), out);
    rest.remove_prefix(run);
  }
  return bytes.size() - rest.size();
}

// The first run of bytes beyond ASCII decides between UTF-8 and Windows-1252.
void Decoder::GuessRun(std::string_view run, std::string& out) {
  const bool utf8 = IsUtf8(run);
  const bool western = run.size() <= kLongestWesternRun;
  if (mode_ == Mode::kAsciiSoFar) {
    const bool code_page = !utf8 && western && SetEncoding("Windows-1252").ok();
    mode_ = code_page ? Mode::kGuessedCodePage : Mode::kUtf8;
  }
  // In a file joined from both, "é" in UTF-8 is far likelier than "Ã©". But "ß“" is just that.
  const bool joined = utf8 && (run.size() > 2 || run[0] <= '\xc5');
  if (mode_ == Mode::kGuessedCodePage && western && !joined) {
    Convert(run, /*last=*/true, out);
  } else {
    out += run;
  }
}

}  // namespace graphsub::client::files
