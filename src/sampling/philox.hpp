/// Philox4x64-10 (Salmon, Moraes, Dror and Shaw, Parallel random numbers: as easy as 1, 2, 3,
/// SC 2011). It is std::philox4x64 of C++26, which few compilers have yet.
#pragma once

#include <array>
#include <cstdint>

namespace codigest {

/// Four random words that depend only on the counter and the key.
inline std::array<std::uint64_t, 4> philox(std::array<std::uint64_t, 4> counter,
                                           std::array<std::uint64_t, 2> key) {
  using Product = __uint128_t;
  for (int round = 0; round < 10; ++round) {
    const Product first = Product{0xD2E7470EE14C6C93} * counter[0];
    const Product second = Product{0xCA5A826395121157} * counter[2];
    counter = {static_cast<std::uint64_t>(second >> 64) ^ counter[1] ^ key[0],
               static_cast<std::uint64_t>(second),
               static_cast<std::uint64_t>(first >> 64) ^ counter[3] ^ key[1],
               static_cast<std::uint64_t>(first)};
    key[0] += 0x9E3779B97F4A7C15;
    key[1] += 0xBB67AE8584CAA73B;
  }
  return counter;
}

}  // namespace codigest
