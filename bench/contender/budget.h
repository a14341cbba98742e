#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace graphsub::bench {

// What this process uses, as Linux reports it. A megabyte is 2^20 bytes.
double WallSeconds();
double CpuSeconds();
double ResidentMegabytes();
double PeakMegabytes();
// Returns free heap memory to the system, and lets the peak start again from what is left.
void ResetPeak();

// Bounds the CPU time and the memory growth of a run. Not thread-safe.
class Budget {
 public:
  // Zero means no bound.
  struct Limits {
    double seconds = 0;
    double megabytes = 0;
  };

  // Until this is called there is no bound.
  void Start(const Limits& limits);

  // Looks at the clock and the memory now. Once false, always false.
  bool Check();
  // Cheap enough for inner loops: it calls Check only after many small steps.
  bool Spend(size_t steps) {
    steps_ += steps;
    return steps_ < kStepsPerCheck ? !exceeded() : Check();
  }

  bool exceeded() const { return !reason_.empty(); }
  // "time", "memory", or empty.
  std::string_view reason() const { return reason_; }

 private:
  static constexpr uint64_t kStepsPerCheck = 1 << 18;

  Limits limits_;
  double start_seconds_ = 0;
  double start_megabytes_ = 0;
  uint64_t steps_ = 0;
  std::string_view reason_;
};

}  // namespace graphsub::bench
