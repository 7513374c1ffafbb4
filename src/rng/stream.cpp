#include "rng/stream.h"

#include <algorithm>

namespace mk {
namespace {

// The last word of a counter keeps the uses of one key apart.
enum Use : uint32_t { kLaneSeed, kScalarSeed, kSubkey };

Counter address(Key key, Use use, uint32_t channel, uint64_t index) {
  return philox({static_cast<uint32_t>(index), static_cast<uint32_t>(index >> 32), channel, use},
                key);
}

uint64_t split_mix(uint64_t& state) {
  uint64_t z = state += 0x9E3779B97F4A7C15ULL;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL;
  return z ^ (z >> 31);
}

// Each generator takes half of its state from each 64-bit half of the seed.
template <size_t N>
std::array<uint64_t, N> spread(const Counter& seed) {
  uint64_t first = (uint64_t{seed[0]} << 32) | seed[1];
  uint64_t second = (uint64_t{seed[2]} << 32) | seed[3];
  std::array<uint64_t, N> state;
  for (size_t i = 0; i < N / 2; ++i) {
    state[i] = split_mix(first);
    state[N / 2 + i] = split_mix(second);
  }
  return state;
}

}  // namespace

Counter philox(Counter c, Key key) {
  for (int round = 0; round < 10; ++round) {
    const uint64_t a = uint64_t{0xD2511F53U} * c[0];
    const uint64_t b = uint64_t{0xCD9E8D57U} * c[2];
    c = {static_cast<uint32_t>(b >> 32) ^ c[1] ^ key[0], static_cast<uint32_t>(b),
         static_cast<uint32_t>(a >> 32) ^ c[3] ^ key[1], static_cast<uint32_t>(a)};
    key[0] += 0x9E3779B9U;
    key[1] += 0xBB67AE85U;
  }
  return c;
}

Key subkey(Key key, uint64_t label) {
  const Counter words = address(key, kSubkey, 0, label);
  return {words[0], words[1]};
}

LaneState seed_lanes(Key key, uint32_t channel, uint64_t index) {
  return spread<4 * kLanes>(address(key, kLaneSeed, channel, index));
}

void fill_uniform(Key key, uint32_t channel, uint64_t first, size_t n, double* out) {
  while (n > 0) {
    const size_t skip = first % kTile;
    const size_t count = std::min(n, kTile - skip);
    LaneState state = seed_lanes(key, channel, first / kTile);
    if (skip == 0 && count % kLanes == 0) {
      kernels().uniform(state.data(), count / kLanes, out);
    } else {
      double tile[kTile];
      kernels().uniform(state.data(), (skip + count + kLanes - 1) / kLanes, tile);
      std::copy_n(tile + skip, count, out);
    }
    first += count;
    out += count;
    n -= count;
  }
}

Generator::Generator(Key key, uint32_t channel, uint64_t index)
    : s_(spread<4>(address(key, kScalarSeed, channel, index))) {}

}  // namespace mk
