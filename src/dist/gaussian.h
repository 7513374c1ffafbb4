// Normal vectors, as mean + A z for independent standard normals z.
#ifndef MONTEKIT_DIST_GAUSSIAN_H_
#define MONTEKIT_DIST_GAUSSIAN_H_

#include <vector>

#include "dist/transform.h"

namespace mk {

// `factor` is A, row by row, with one row for each element of `mean`.
TransformPtr make_gaussian(std::vector<double> mean, std::vector<double> factor);

// Standard margins with one common correlation, in O(dim) a draw.
TransformPtr make_equicorrelated(size_t dim, double rho);

}  // namespace mk

#endif  // MONTEKIT_DIST_GAUSSIAN_H_
