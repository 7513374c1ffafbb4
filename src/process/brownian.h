// Brownian motion at given times, and its extremes between them.
#ifndef MONTEKIT_PROCESS_BROWNIAN_H_
#define MONTEKIT_PROCESS_BROWNIAN_H_

#include <vector>

#include "dist/transform.h"

namespace mk {

struct BrownianLaw {
  std::vector<double> times;  // rising; the path leaves `start` at time 0
  double start;
  double drift;
  double sigma;
};

// Fills in the times at which `known` is NaN, with one uniform each: from left to right, or else
// the last time first and then by bisection (Caflisch and Moskowitz 1995).
TransformPtr make_brownian(const BrownianLaw& law, const std::vector<double>& known, bool bisect);

struct PathExtras {
  bool minimum;
  bool maximum;
  bool running;      // an extreme for each time, not only for the last
  bool exponential;  // of every output
};

// `path`, which must follow `law`, and then its minima and its maxima in continuous time. Each kind
// of extreme takes one more uniform for each time.
TransformPtr make_path_extras(TransformPtr path, BrownianLaw law, PathExtras extras);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_BROWNIAN_H_
