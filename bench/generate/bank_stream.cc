#include "bench/generate/bank_stream.h"

#include <algorithm>
#include <bit>

#include "bench/generate/random.h"
#include "core/value/temporal.h"

namespace graphsub::bench {
namespace {

constexpr Micros kOpeningTime = 1'767'225'600 * kSecond;  // The start of 2026.
constexpr uint64_t kBrokers = 12;

class BankWriter {
 public:
  BankWriter(const BankOptions& options, std::ostream& out)
      : out_(out),
        random_(options.seed),
        updates_(options.updates),
        customers_(std::max<uint64_t>(options.updates / 25, kBrokers)),
        shops_(std::max<uint64_t>(options.updates / 400, 1)) {}

  void Write() {
    out_ << "vertex,labels,frozen,limit,src,type,dst,id,time,amount\n";
    for (uint64_t update = 0; update < updates_; ++update) {
      if (update < customers_) {
        out_ << 'c' << update << ",Customer," << (update % 4000 == 99 ? "true" : "false")
             << ",,,,,,,\n";
      } else if (update < customers_ + shops_) {
        WriteShop(update - customers_);
      } else {
        WriteEvent(update);
      }
    }
  }

 private:
  // Below `bound`, the k-th about as often as 1/k: each power of two gets an equal share.
  uint64_t Popular(uint64_t bound) {
    const uint64_t first = uint64_t{1} << random_.Below(std::bit_width(bound));
    return (first - 1 + random_.Below(first)) % bound;
  }

  // Mostly near `typical`, and now and then many times as much.
  uint64_t Amount(uint64_t typical) {
    while (typical < 100'000'000 && random_.Chance(0.2)) typical *= 2;
    return 1 + random_.Below(typical) + random_.Below(typical);
  }

  void WriteShop(uint64_t shop) {
    out_ << 's' << shop << ",Shop,," << 40'000 + random_.Below(40'000) << ",,,,,,\n";
  }

  void WriteEvent(uint64_t update) {
    const uint64_t customer = random_.Below(1 + random_.Below(customers_));
    const size_t kind = random_.Below(1000);
    if (kind < 5) {
      WriteShop(Popular(shops_));
      return;
    }
    uint64_t amount = 0;
    if (kind < 600) {
      out_ << ",,,,c" << customer << ",BUYS,s" << Popular(shops_);
      amount = Amount(2'000);
    } else if (kind < 900) {
      const uint64_t other =
          random_.Chance(0.15) ? Popular(kBrokers) : (customer + 1 + Popular(64)) % customers_;
      const bool sends = random_.Chance(0.5);
      out_ << ",,,,c" << (sends ? customer : other) << ",WIRES,c" << (sends ? other : customer);
      amount = Amount(30'000);
    } else {
      out_ << ",,,,c" << customer << ",WITHDRAWS,atm" << Popular(shops_);
      amount = 2'000 * (1 + Popular(25));
    }
    const auto elapsed = static_cast<Micros>(__int128_t{2 * kWeek} * update / updates_);
    out_ << ",t" << update << ',' << FormatIsoTime(kOpeningTime + elapsed) << ',' << amount << '\n';
  }

  std::ostream& out_;
  Random random_;
  uint64_t updates_;
  uint64_t customers_;
  uint64_t shops_;
};

}  // namespace

void WriteBankStream(const BankOptions& options, std::ostream& out) {
  BankWriter(options, out).Write();
}

}  // namespace graphsub::bench
