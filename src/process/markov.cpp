#include "process/markov.h"

#include <algorithm>
#include <utility>

namespace mk {
namespace {

// The first state whose cdf reaches u. The search has no branch to mispredict.
size_t invert(const double* cdf, size_t states, double u) {
  size_t first = 0;
  while (states > 1) {
    const size_t half = states / 2;
    first += cdf[first + half - 1] < u ? half : 0;
    states -= half;
  }
  return first;
}

class Markov : public Transform {
 public:
  explicit Markov(MarkovLaw law)
      : Transform(static_cast<size_t>(law.recorded.back()) + (law.random_start ? 1 : 0),
                  law.recorded.size()),
        law_(std::move(law)) {}

  void apply(Block u, Block x, Workspace& /*workspace*/) const override {
    const size_t states = law_.values.size();
    std::vector<size_t> state(u.rows);
    for (size_t i = 0; i < u.rows; ++i) {
      state[i] = invert(law_.start.data(), states, law_.random_start ? u.data[i] : 0.5);
    }
    const Block moves = u.from_column(law_.random_start ? 1 : 0);
    size_t step = 0;
    for (size_t j = 0; j < outputs(); ++j) {
      for (; step < static_cast<size_t>(law_.recorded[j]); ++step) {
        const double* move = moves.column(step);
        for (size_t i = 0; i < u.rows; ++i) {
          state[i] = invert(law_.cdf.data() + state[i] * states, states, move[i]);
        }
      }
      for (size_t i = 0; i < u.rows; ++i) x.column(j)[i] = law_.values[state[i]];
    }
  }

 private:
  MarkovLaw law_;
};

}  // namespace

TransformPtr make_markov(MarkovLaw law) { return std::make_shared<Markov>(std::move(law)); }

}  // namespace mk
