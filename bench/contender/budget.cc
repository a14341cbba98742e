#include "bench/contender/budget.h"

#include <malloc.h>

#include <chrono>
#include <ctime>
#include <fstream>
#include <string>
#include <string_view>

namespace graphsub::bench {
namespace {

double StatusMegabytes(std::string_view field) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != field) {
  }
  double kilobytes = 0;
  status >> kilobytes;
  return kilobytes / 1024;
}

}  // namespace

double WallSeconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

double ResidentMegabytes() { return StatusMegabytes("VmRSS:"); }

double PeakMegabytes() { return StatusMegabytes("VmHWM:"); }

void ResetPeak() {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";  // See proc(5).
}

void Budget::Start(const Limits& limits) {
  limits_ = limits;
  start_seconds_ = CpuSeconds();
  start_megabytes_ = ResidentMegabytes();
}

bool Budget::Check() {
  steps_ = 0;
  if (exceeded()) return false;
  if (limits_.seconds > 0 && CpuSeconds() - start_seconds_ > limits_.seconds) {
    reason_ = "time";
  } else if (limits_.megabytes > 0 && ResidentMegabytes() - start_megabytes_ > limits_.megabytes) {
    reason_ = "memory";
  }
  return !exceeded();
}

}  // namespace graphsub::bench
