#pragma once

// Writes the API's messages in Protobuf's wire format, straight from the engine's types. Building
// generated messages first would take several allocations for each row, on the engine's thread.
// Each function appends one field to `out`; fields that are joined make a message. Protozero
// encodes the fields, but nesting is done here: its own drops an empty message, which is a null.

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "core/value/update.h"
#include "core/value/value.h"

namespace graphsub::server::wire {

inline constexpr Micros kMicrosPerDay = 86'400'000'000;

void AppendNumber(int field, uint64_t number, std::string& out);
void AppendBytes(int field, std::string_view bytes, std::string& out);

// Opens a nested message. Append its fields, then pass the result to EndMessage.
size_t BeginMessage(int field, std::string& out);
void EndMessage(size_t start, std::string& out);

// A v1::Value, or one for each of `values`.
void AppendValue(int field, const Value& value, std::string& out);
void AppendValues(int field, Row values, std::string& out);

// A v1::Update.
void AppendUpdate(int field, const Update& update, std::string& out);

}  // namespace graphsub::server::wire
