#include "server/main/memory.h"

#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <string>

namespace graphsub::server {
namespace {

void LowerTo(const std::filesystem::path& file, uint64_t& bytes) {
  uint64_t limit = 0;
  if (std::ifstream(file) >> limit && limit != 0) bytes = std::min(bytes, limit);
}

}  // namespace

uint64_t AvailableMemory() {
  uint64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  const std::filesystem::path root = "/sys/fs/cgroup";
  LowerTo(root / "memory/memory.limit_in_bytes", bytes);  // Version 1, inside a container.
  LowerTo(root / "memory.max", bytes);
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    if (!line.starts_with("0::/")) continue;
    for (std::filesystem::path group = line.substr(4); group.has_filename();
         group = group.parent_path()) {
      LowerTo(root / group / "memory.max", bytes);
    }
  }
  return bytes;
}

uint64_t UsedMemory(uint64_t threshold) {
  uint64_t total_pages = 0;
  uint64_t resident_pages = 0;
  std::ifstream("/proc/self/statm") >> total_pages >> resident_pages;
  const uint64_t resident = resident_pages * sysconf(_SC_PAGESIZE);
  if (resident <= threshold) return resident;
  return resident - std::min<uint64_t>(resident, mallinfo2().fordblks);
}

}  // namespace graphsub::server
