// libFuzzer's entry, which is compiled once for each target.
#include <cstdint>

#include "fuzz/targets.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // The length chooses the kind of table, so that an input stays a file that a user could have.
  codigest::fuzz::parse(CODIGEST_FUZZ_TARGET, {reinterpret_cast<const char*>(data), size},
                        size % codigest::fuzz::table_kinds);
  return 0;
}
