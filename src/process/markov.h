// A Markov chain on finitely many states, by inversion of each row of its matrix.
#ifndef MONTEKIT_PROCESS_MARKOV_H_
#define MONTEKIT_PROCESS_MARKOV_H_

#include <vector>

#include "dist/transform.h"

namespace mk {

struct MarkovLaw {
  std::vector<double> values;    // of the states
  std::vector<double> cdf;       // row after row; each ends at exactly 1
  std::vector<double> start;     // the cdf of the state at step 0
  std::vector<double> recorded;  // the steps to put out, rising
  bool random_start;             // if so, the first uniform draws it
};

TransformPtr make_markov(MarkovLaw law);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_MARKOV_H_
