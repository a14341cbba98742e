#pragma once

#include <span>
#include <string_view>

namespace graphsub::server {

struct Asset {
  std::string_view name;
  std::string_view content;
};

// The console's files, which cmake/Embed.cmake builds into the program.
std::span<const Asset> ConsoleAssets();

}  // namespace graphsub::server
