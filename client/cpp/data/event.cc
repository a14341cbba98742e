#include "client/cpp/data/event.h"

namespace graphsub::client {

const Value& Row::operator[](std::string_view column) const {
  static const Value kNull;
  for (size_t i = 0; i < values.size(); ++i) {
    if ((*columns)[i] == column) return values[i];
  }
  return kNull;
}

}  // namespace graphsub::client
