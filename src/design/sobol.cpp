// Sobol points with the direction numbers of Joe and Kuo (2008). A random linear scramble (Matousek
// 1998) gives exactly the variance of Owen's nested scramble, but a heavy-tailed error; a hashed
// nested scramble on top of it makes the error near normal, which the t interval needs.
//
// Binary digits are held in reverse: the first digit is bit 0.
#include <array>
#include <boost/random/detail/sobol_table.hpp>
#include <utility>

#include "design/designs.h"

namespace mk {
namespace {

using JoeKuo = boost::random::detail::qrng_tables::sobol;
static_assert(JoeKuo::max_dimension >= kSobolDimensions);

constexpr unsigned kDigits = 32;
using Matrix = std::array<uint32_t, kDigits>;  // by columns

Matrix direction_numbers(size_t coordinate) {
  Matrix v{};
  if (coordinate == 0) {
    for (unsigned j = 0; j < kDigits; ++j) v[j] = 1U << j;
    return v;
  }
  const unsigned polynomial = JoeKuo::polynomial(coordinate - 1);
  unsigned degree = 1;
  while ((polynomial >> (degree + 1)) != 0) ++degree;
  for (unsigned j = 0; j < degree; ++j) {
    const unsigned start = JoeKuo::minit(coordinate - 1, j);
    for (unsigned bit = 0; bit <= j; ++bit) v[j] |= ((start >> bit) & 1U) << (j - bit);
  }
  for (unsigned j = degree; j < kDigits; ++j) {
    v[j] = v[j - degree] << degree;
    for (unsigned lag = 1; lag <= degree; ++lag) {
      if (((polynomial >> (degree - lag)) & 1U) != 0) v[j] ^= v[j - lag];
    }
  }
  return v;
}

uint32_t times(const Matrix& matrix, uint32_t x) {
  uint32_t y = 0;
  for (unsigned j = 0; x != 0; ++j, x >>= 1) y ^= matrix[j] & (0U - (x & 1U));
  return y;
}

class Sobol : public Design {
 public:
  Sobol(Stage stage, size_t dim, Key key) : Design(std::move(stage), dim, {}), key_(key) {
    for (size_t j = 0; j < std::min(dim, kSobolDimensions); ++j) {
      directions_.push_back(direction_numbers(j));
    }
  }

  void fill(uint64_t first, Block u, Block /*weights*/, Workspace& /*workspace*/) const override {
    stage().for_each_run(first, u.rows, [&](const Stage::Run& run) {
      for (size_t j = 0; j < dim(); ++j) {
        double* out = u.column(j) + run.row;
        if (j < directions_.size()) {
          fill_coordinate(run, j, out);
        } else {
          fill_uniform(key_, j, (uint64_t{run.group} << kDigits) + run.index, run.count, out);
        }
      }
    });
  }

 private:
  // The digits are linear in the index, so a table over its low bits serves every strip.
  void fill_coordinate(const Stage::Run& run, size_t j, double* out) const {
    constexpr size_t kStrip = 128;
    Generator generator(key_, j, run.group);
    std::array<uint32_t, 5> seeds{};
    for (uint32_t& seed : seeds) seed = generator.word();
    const uint32_t shift = generator.word();
    const uint64_t last = run.index + run.count - 1;
    Matrix scramble{};
    Matrix columns{};
    for (unsigned d = 0; d < kDigits && (last >> d) != 0; ++d) {
      scramble[d] = (generator.word() | 1U) << d;
      columns[d] = times(scramble, directions_[j][d]);
    }
    std::array<uint32_t, kStrip> low{};
    for (size_t d = 0, size = 1; size < kStrip && size <= last; ++d, size *= 2) {
      for (size_t i = 0; i < size; ++i) low[size + i] = low[i] ^ columns[d];
    }
    uint32_t offset = shift;
    uint32_t strip = 0;
    for (uint64_t index = run.index; index <= last;) {
      const size_t skip = index % kStrip;
      const size_t count = std::min<uint64_t>(kStrip - skip, last + 1 - index);
      offset ^= times(columns, strip ^ static_cast<uint32_t>(index - skip));
      strip = static_cast<uint32_t>(index - skip);
      kernels().scramble(low.data() + skip, count, offset, seeds.data(), out + (index - run.index));
      index += count;
    }
  }

  std::vector<Matrix> directions_;
  Key key_;
};

}  // namespace

DesignPtr make_sobol(Stage stage, size_t dim, Key key) {
  return std::make_shared<Sobol>(std::move(stage), dim, key);
}

}  // namespace mk
