#pragma once

#include <cstdint>
#include <ostream>

namespace graphsub::bench {

struct SocialOptions {
  uint64_t edges = 100'000;
  uint64_t seed = 1;
  bool times = false;       // Ten edges a second, from the start of 2020.
  bool labels = false;      // Of both ends.
  bool properties = false;  // An integer `weight` from 0 to 99.
};

// Writes a growing social network as CSV: people join, befriend each other, open forums, post,
// comment and like. No edge comes twice, and a shorter stream is a prefix of a longer one.
void WriteSocialStream(const SocialOptions& options, std::ostream& out);

}  // namespace graphsub::bench
