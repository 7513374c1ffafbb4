// One normal, fitted to weighted points.
//
// A mean and a covariance have many entries, and the noise in each adds to the variance of the
// importance weights. So a fit keeps only what stands out from that noise.
#ifndef MONTEKIT_ESTIMATE_CLUSTER_H_
#define MONTEKIT_ESTIMATE_CLUSTER_H_

#include <vector>

#include "estimate/normals.h"

namespace mk {

// Replaces a symmetric matrix by its eigenvectors, and returns its eigenvalues, rising.
using Eigensolver = std::vector<double> (*)(std::vector<double>& matrix, size_t size);

struct Cluster {
  NormalPart normal;          // its `share` is the sum of the weights
  std::vector<double> sigma;  // the covariance
  double count = 0;           // the effective number of points
  double parameters = 0;      // about how many numbers those points determined
};

// The weights must have a positive sum. A cluster of very few points takes the variances `prior`.
Cluster fit_cluster(const Cloud& points, const double* weights, const std::vector<double>& prior,
                    Eigensolver eigen);

}  // namespace mk

#endif  // MONTEKIT_ESTIMATE_CLUSTER_H_
