// The integrand of an estimator, where it needs no R: a compiled f, or the programs of f and of the
// controls (core_integrand() in R/estimate-core.R).
#ifndef MONTEKIT_API_INTEGRAND_H_
#define MONTEKIT_API_INTEGRAND_H_

#include <optional>

#include "api_compiled.h"

namespace mk::api {

class Integrand {
 public:
  // The draws have `width` columns, of which the last is their log weight if they are `weighed`.
  Integrand(SEXP core, size_t width, bool weighed);

  // Fills `y` with the outputs, the controls and any log weight. It may overwrite `x`, and runs on
  // any thread.
  Doubts evaluate(Block x, Block y, Workspace& workspace) const;

 private:
  Doubts evaluate_tile(Block x, Block y, Workspace& workspace) const;

  std::optional<Compiled> compiled_;
  std::vector<Program> programs_;
  std::optional<Program> factor_;  // multiplies every column
  size_t events_;                  // how many of the first columns may hold only 0 and 1
  bool weighed_;
  size_t dim_;
  size_t columns_ = 0;  // of the outputs and controls
};

}  // namespace mk::api

#endif  // MONTEKIT_API_INTEGRAND_H_
