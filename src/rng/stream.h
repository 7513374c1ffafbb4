// Random numbers addressed by (key, channel, index), so that no result depends on who computes it.
//
// Philox4x32-10 (Salmon, Moraes, Dror and Shaw 2011) hashes an address to 128 bits. SplitMix64
// spreads those over the state of xoshiro256++ (Blackman and Vigna 2021), which makes the draws.
#ifndef MONTEKIT_RNG_STREAM_H_
#define MONTEKIT_RNG_STREAM_H_

#include <array>

#include "simd/kernels.h"

namespace mk {

using Key = std::array<uint32_t, 2>;
using Counter = std::array<uint32_t, 4>;

Counter philox(Counter counter, Key key);

// An independent key for a part of a job, such as a pilot run.
Key subkey(Key key, uint64_t label);

// Uniforms are made in tiles of this many; a request that starts on a tile wastes none.
constexpr size_t kTile = 1024;

// Uniforms number `first` to `first + n - 1` of a channel (one channel a coordinate).
void fill_uniform(Key key, uint32_t channel, uint64_t first, size_t n, double* out);

// The state of kLanes generators, for vector kernels.
using LaneState = std::array<uint64_t, 4 * kLanes>;
LaneState seed_lanes(Key key, uint32_t channel, uint64_t index);

// One xoshiro256++ generator, for algorithms whose appetite is not known in advance. Give each
// independent piece of work (a replicate, a chain, a tile) an index of its own.
class Generator {
 public:
  Generator(Key key, uint32_t channel, uint64_t index);

  uint64_t bits() {
    const uint64_t result = rotate(s_[0] + s_[3], 23) + s_[0];
    const uint64_t shifted = s_[1] << 17;
    s_[2] ^= s_[0];
    s_[3] ^= s_[1];
    s_[1] ^= s_[2];
    s_[0] ^= s_[3];
    s_[2] ^= shifted;
    s_[3] = rotate(s_[3], 45);
    return result;
  }

  uint32_t word() { return static_cast<uint32_t>(bits() >> 32); }

  // Strictly inside (0, 1).
  double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }

  // Exactly uniform on 0 to n - 1 (Lemire 2019).
  uint32_t below(uint32_t n) {
    uint64_t scaled = uint64_t{word()} * n;
    if (static_cast<uint32_t>(scaled) < n) {
      const uint32_t threshold = (0U - n) % n;
      while (static_cast<uint32_t>(scaled) < threshold) scaled = uint64_t{word()} * n;
    }
    return static_cast<uint32_t>(scaled >> 32);
  }

 private:
  static uint64_t rotate(uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }
  std::array<uint64_t, 4> s_{};
};

}  // namespace mk

#endif  // MONTEKIT_RNG_STREAM_H_
