# cmake -DOUTPUT=assets.cc -DFILES="a;b" -P Embed.cmake defines ConsoleAssets().

set(entries "")
foreach(file IN LISTS FILES)
  cmake_path(GET file FILENAME name)
  file(SIZE ${file} size)
  file(READ ${file} hex HEX)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(APPEND entries "      {\"${name}\", {\"${escaped}\", ${size}}},\n")
endforeach()

file(WRITE ${OUTPUT} "#include \"server/http/assets.h\"

std::span<const graphsub::server::Asset> graphsub::server::ConsoleAssets() {
  static constexpr Asset kAssets[] = {
${entries}  };
  return kAssets;
}
")
