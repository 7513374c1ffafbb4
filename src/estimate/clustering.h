// A mixture of normals fitted to weighted points, by splitting a cluster in two for as long as
// that pays.
#ifndef MONTEKIT_ESTIMATE_CLUSTERING_H_
#define MONTEKIT_ESTIMATE_CLUSTERING_H_

#include <vector>

#include "estimate/cluster.h"

namespace mk {

// At most `most` clusters. The weights must have a positive sum.
std::vector<Cluster> fit_clusters(const Cloud& points, const double* weights, size_t most,
                                  Eigensolver eigen, void (*poll)());

}  // namespace mk

#endif  // MONTEKIT_ESTIMATE_CLUSTERING_H_
