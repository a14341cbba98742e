#pragma once

#include <cstdint>
#include <ostream>

namespace graphsub::bench {

struct BankOptions {
  uint64_t updates = 1'000'000;
  uint64_t seed = 1;
};

// Writes two weeks at a made-up bank as CSV: its customers and shops, and then card purchases,
// wires, cash withdrawals and changes to shops' limits. A few shops, brokers and cash machines take
// a large share. More updates make the same two weeks busier. bench/bank.cypher has rules for it.
void WriteBankStream(const BankOptions& options, std::ostream& out);

}  // namespace graphsub::bench
