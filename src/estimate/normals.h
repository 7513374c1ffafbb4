// The arithmetic of a mixture of normals, which is most of the cost of an adapted proposal.
// Matrices are stored column by column.
#ifndef MONTEKIT_ESTIMATE_NORMALS_H_
#define MONTEKIT_ESTIMATE_NORMALS_H_

#include <vector>

#include "dist/transform.h"

namespace mk {

constexpr double kLogRootTwoPi = 0.918938533204672741780;

// Points in `dim` dimensions: their first `size` coordinates, and the squared length of the others,
// which is null if there are none.
struct Cloud {
  Block y;
  size_t size;
  const double* rest;
  size_t dim;
};

// A normal under which (y - mean) * whitener is standard, and whose other coordinates have mean 0
// and the standard deviation `rest`. `log_volume` is minus the log determinant of the whitener.
struct NormalPart {
  std::vector<double> mean;
  std::vector<double> whitener;
  double log_volume = 0;
  double rest = 1;
  double share = 1;
  // Unless this is empty, whitened coordinate j is not normal but logistic, with the scale
  // 1 + skew[j] above 0 and 1 - skew[j] below.
  std::vector<double> skew;
};

// Writes the log density of the mixture at each point and, unless `shares` is null, a column for
// each part with its share of that density.
void mixture_density(const std::vector<NormalPart>& parts, const Cloud& points, double* log_density,
                     double* shares);

// out = x * factor, for a `factor` of `inputs` rows and `outputs` columns.
void multiply_rows(Block x, size_t inputs, const double* factor, size_t outputs, Block out);

}  // namespace mk

#endif  // MONTEKIT_ESTIMATE_NORMALS_H_
