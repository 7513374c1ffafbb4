// The Cholesky factor with diagonal pivoting (Harbrecht, Peters and Schneider 2012). It stops at
// the numerical rank, so it suits the nearly singular matrices of smooth kernels, and its first
// columns carry the most variance.
#ifndef MONTEKIT_PROCESS_PIVOTED_H_
#define MONTEKIT_PROCESS_PIVOTED_H_

#include <vector>

#include "dist/transform.h"
#include "thread/team.h"

namespace mk {

struct PivotedFactor {
  std::vector<std::vector<double>> rows;  // a pivot's row ends at its own column
  std::vector<size_t> pivots;
  double defect = 0;  // the largest entry of the matrix that the factor leaves unexplained
};

// `matrix` is symmetric with a diagonal of at most about 1. Stops when no variance left exceeds
// `tolerance`.
PivotedFactor pivoted_cholesky(Block matrix, double tolerance, Team::Poll poll);

}  // namespace mk

#endif  // MONTEKIT_PROCESS_PIVOTED_H_
