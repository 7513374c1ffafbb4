// The correlation of two margins under a Gaussian copula, and the copula that attains a given one.
#ifndef MONTEKIT_COPULA_MATCH_H_
#define MONTEKIT_COPULA_MATCH_H_

#include <functional>
#include <vector>

namespace mk {

// A margin as a rising step function of a standard normal. Cell i ends at cuts[i]; the last has no
// end.
struct Steps {
  std::vector<double> cuts;
  std::vector<double> cdf;     // at the cuts
  std::vector<double> values;  // one a cell, with mean 0 and variance 1; not used for Kendall's tau
  double untied = 1;           // the chance that two draws differ; used for Kendall's tau alone

  // The coefficients of `values` on the orthonormal Hermite polynomials of degree 1, 2, ...
  std::vector<double> hermite;
  void expand();
};

struct Match {
  double least;
  double most;
  double latent;  // -1 or 1 if the target is at or beyond an end of the range
};

// Called now and then during long work.
using Checkpoint = std::function<void()>;

// Both margins must have been expanded.
Match match_pearson(const Steps& a, const Steps& b, double target, const Checkpoint& checkpoint);

// Tau-b. A margin without cuts is continuous.
Match match_kendall(const Steps& a, const Steps& b, double target, const Checkpoint& checkpoint);

}  // namespace mk

#endif  // MONTEKIT_COPULA_MATCH_H_
