// Latin hypercubes (McKay, Beckman and Conover 1979) in constant memory.
#include <array>
#include <numeric>
#include <utility>

#include "design/designs.h"

namespace mk {
namespace {

using Cells = std::array<uint32_t, kTile>;

// Entries `first` onwards of a uniformly random permutation of at most a tile.
void shuffled(Generator generator, uint32_t size, uint32_t first, size_t count, Cells& cells) {
  std::iota(cells.begin(), cells.begin() + size, 0U);
  for (uint32_t i = 0; i < first + count; ++i) {
    std::swap(cells[i], cells[i + generator.below(size - i)]);
  }
  std::copy(cells.begin() + first, cells.begin() + first + count, cells.begin());
}

// The same for a larger permutation, which is never stored: a keyed bijection of the next power of
// two, applied until it lands below `size` (Kensler 2013). A random rotation then makes each entry
// exactly uniform.
void hashed(Generator generator, uint32_t size, uint32_t first, size_t count, Cells& cells) {
  unsigned bits = 1;
  while (((size - 1) >> bits) != 0) ++bits;
  std::array<uint32_t, 8> seeds{};
  for (uint32_t& seed : seeds) seed = generator.word();
  const uint32_t rotation = generator.below(size);
  Cells values;
  Cells places;
  std::iota(values.begin(), values.begin() + count, first);
  std::iota(places.begin(), places.begin() + count, 0U);
  for (size_t left = count; left > 0;) {
    kernels().permute(values.data(), left, bits, seeds.data());
    size_t outside = 0;
    for (size_t i = 0; i < left; ++i) {
      const uint32_t value = values[i];
      const uint32_t place = places[i];
      cells[place] = value + rotation - (value + rotation >= size ? size : 0);
      values[outside] = value;
      places[outside] = place;
      outside += value >= size ? 1 : 0;
    }
    left = outside;
  }
}

class Latin : public Design {
 public:
  Latin(Stage stage, size_t dim, Key key)
      : Design(std::move(stage), dim, {}),
        source_(keyed_source(key)),
        key_(subkey(key, this->stage().all_earlier())) {}

  void fill(uint64_t first, Block u, Block /*weights*/, Workspace& /*workspace*/) const override {
    source_(stage().all_earlier() + first, u, dim());
    Cells cells;
    stage().for_each_run(first, u.rows, [&](const Stage::Run& run) {
      const auto size = static_cast<uint32_t>(stage().count(run.group));
      const auto start = static_cast<uint32_t>(run.index - stage().earlier(run.group));
      const double width = 1.0 / size;
      for (size_t j = 0; j < dim(); ++j) {
        (size <= kTile ? shuffled : hashed)({key_, static_cast<uint32_t>(j), run.group}, size,
                                            start, run.count, cells);
        double* out = u.column(j) + run.row;
        for (size_t i = 0; i < run.count; ++i) out[i] = (cells[i] + out[i]) * width;
        keep_inside(out, run.count);
      }
    });
  }

 private:
  Source source_;
  Key key_;
};

}  // namespace

DesignPtr make_latin(Stage stage, size_t dim, Key key) {
  return std::make_shared<Latin>(std::move(stage), dim, key);
}

}  // namespace mk
