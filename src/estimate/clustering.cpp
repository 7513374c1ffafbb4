#include "estimate/clustering.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <utility>

#include "simd/kernels.h"

namespace mk {
namespace {

using Vector = std::vector<double>;

// A copy of those points that have a positive weight.
class Sample {
 public:
  Sample(const Cloud& from, const Vector& weights) : size_(from.size), dim_(from.dim) {
    std::vector<size_t> rows;
    for (size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] > 0) rows.push_back(i);
    }
    const auto append = [&rows](const double* column, Vector& to) {
      for (const size_t i : rows) to.push_back(column[i]);
    };
    append(weights.data(), weights_);
    for (size_t j = 0; j < size_; ++j) append(from.y.column(j), y_);
    if (from.rest != nullptr) append(from.rest, rest_);
  }

  Cloud points() {
    return {{y_.data(), rows(), rows()}, size_, rest_.empty() ? nullptr : rest_.data(), dim_};
  }
  const Vector& weights() const { return weights_; }
  size_t rows() const { return weights_.size(); }

 private:
  size_t size_;
  size_t dim_;
  Vector y_;
  Vector rest_;
  Vector weights_;
};

// Weights under which only about `size` points are left. Light points are favoured, as they may be
// a small mode.
Vector thinned(Vector weights, double size) {
  Vector chances(weights.size());
  for (size_t i = 0; i < weights.size(); ++i) chances[i] = std::pow(weights[i], 0.7);
  const double total = std::accumulate(chances.begin(), chances.end(), 0.0);
  double credit = 0.5;
  for (size_t i = 0; i < weights.size(); ++i) {
    const double chance = std::min(size * chances[i] / total, 1.0);
    credit += chance;
    const bool taken = credit >= 1;
    weights[i] = taken ? weights[i] / chance : 0;
    credit -= taken;
  }
  return weights;
}

// The log density of the clusters' mixture at each point, and a column of shares for each cluster.
struct Membership {
  Vector log_density;
  Vector shares;
};

Membership membership(const std::vector<Cluster>& clusters, const Cloud& points) {
  std::vector<NormalPart> parts;
  double mass = 0;
  for (const Cluster& cluster : clusters) {
    parts.push_back(cluster.normal);
    mass += cluster.normal.share;
  }
  for (NormalPart& part : parts) part.share /= mass;
  Membership found{Vector(points.y.rows), Vector(points.y.rows * parts.size())};
  mixture_density(parts, points, found.log_density.data(), found.shares.data());
  return found;
}

// The rise in log likelihood, less what more parameters would gain by chance (as in Akaike's
// criterion), and less a margin that makes a further cluster worth its cost.
double split_gain(const Cluster& whole, const std::vector<Cluster>& halves, double rise) {
  const auto chance = [](const Cluster& c) { return c.normal.share * c.parameters / c.count; };
  const double lighter = std::min(halves[0].normal.share, halves[1].normal.share);
  return rise - chance(halves[0]) - chance(halves[1]) + chance(whole) -
         std::min(0.2 * whole.normal.share, lighter);
}

// Shares of 0 and 1 for the sides of the plane at `reach` from `mean` along `direction`.
Vector sides(const Cloud& points, const Vector& mean, const Vector& direction, double reach) {
  const size_t rows = points.y.rows;
  Vector shares(2 * rows);
  for (size_t j = 0; j < points.size; ++j) {
    kernels().add_scaled(shares.data(), 1, points.y.column(j), direction[j], rows, shares.data());
    reach += mean[j] * direction[j];
  }
  for (size_t i = 0; i < rows; ++i) {
    shares[i] = shares[i] > reach;
    shares[rows + i] = 1 - shares[i];
  }
  return shares;
}

struct Branch {
  Cluster cluster;
  Sample sample;
};

class Splitter {
 public:
  Splitter(Vector prior, Eigensolver eigen) : prior_(std::move(prior)), eigen_(eigen) {}

  // The M step of the EM algorithm. A cluster that is left with no weight is dropped.
  std::vector<Cluster> refit(Sample& sample, const Vector& shares) const {
    const size_t rows = sample.rows();
    const double least = 1e-9 * kernels().sum(sample.weights().data(), rows, 0);
    std::vector<Cluster> clusters;
    Vector weights(rows);
    for (size_t first = 0; first < shares.size(); first += rows) {
      kernels().product(&shares[first], sample.weights().data(), rows, weights.data());
      if (kernels().sum(weights.data(), rows, 0) > least) {
        clusters.push_back(fit_cluster(sample.points(), weights.data(), prior_, eigen_));
      }
    }
    return clusters;
  }

  // The two halves, or nothing if one cluster is as good.
  std::vector<Branch> split(Branch& branch) const {
    if (branch.cluster.count < 6) return {};
    Sample& sample = branch.sample;
    const Vector before = membership({branch.cluster}, sample.points()).log_density;
    double best = 0;
    std::vector<Branch> found;
    for (Vector& shares : first_cuts(branch, before)) {
      std::vector<Cluster> halves;
      double gain = 0;
      for (int step = 0; step < 4; ++step) {
        halves = refit(sample, shares);
        if (halves.size() < 2) break;
        Membership after = membership(halves, sample.points());
        double rise = 0;
        for (size_t i = 0; i < sample.rows(); ++i) {
          rise += sample.weights()[i] * (after.log_density[i] - before[i]);
        }
        gain = split_gain(branch.cluster, halves, rise);
        shares = std::move(after.shares);
      }
      if (halves.size() < 2 || !(gain > best)) continue;
      std::vector<Branch> parted = part(sample, halves, shares);
      if (parted[0].sample.rows() == 0 || parted[1].sample.rows() == 0) continue;
      best = gain;
      found = std::move(parted);
    }
    return found;
  }

 private:
  // One cut is across the longest axis, which parts modes of like size. The other takes off the
  // point that is covered worst, which finds a small mode far from the rest.
  std::vector<Vector> first_cuts(Branch& branch, const Vector& log_density) const {
    const Cloud points = branch.sample.points();
    const Vector& mean = branch.cluster.normal.mean;
    Vector axes = branch.cluster.sigma;
    eigen_(axes, points.size);
    Vector longest(axes.end() - static_cast<std::ptrdiff_t>(points.size), axes.end());
    // The sign of an eigenvector depends on the library, and the order of the halves must not.
    if (std::accumulate(longest.begin(), longest.end(), 0.0) < 0) {
      for (double& entry : longest) entry = -entry;
    }
    Vector lack(points.y.rows);
    kernels().log(branch.sample.weights().data(), lack.size(), lack.data());
    kernels().add_scaled(lack.data(), 1, log_density.data(), -1, lack.size(), lack.data());
    const auto worst = std::max_element(lack.begin(), lack.end()) - lack.begin();
    Vector towards(points.size);
    for (size_t j = 0; j < points.size; ++j) towards[j] = points.y.column(j)[worst] - mean[j];
    const double squared = std::inner_product(towards.begin(), towards.end(), towards.begin(), 0.0);
    return {sides(points, mean, longest, 0), sides(points, mean, towards, squared / 2)};
  }

  static std::vector<Branch> part(Sample& sample, const std::vector<Cluster>& halves,
                                  const Vector& shares) {
    std::vector<Branch> parted;
    for (size_t j = 0; j < halves.size(); ++j) {
      Vector weights = sample.weights();
      for (size_t i = 0; i < weights.size(); ++i) {
        const double share = shares[j * weights.size() + i];
        weights[i] *= share > 0.01 ? share : 0;
      }
      parted.push_back({halves[j], Sample(sample.points(), weights)});
    }
    return parted;
  }

  Vector prior_;
  Eigensolver eigen_;
};

}  // namespace

std::vector<Cluster> fit_clusters(const Cloud& points, const double* weights, size_t most,
                                  Eigensolver eigen, void (*poll)()) {
  Vector prior(points.size, 1.0);
  const Cluster whole = fit_cluster(points, weights, prior, eigen);
  for (size_t j = 0; j < points.size; ++j) prior[j] = whole.sigma[j + j * points.size];
  const Splitter splitter(prior, eigen);
  Sample all(points, Vector(weights, weights + points.y.rows));
  Sample few(all.points(), thinned(all.weights(), 800 + 40 * static_cast<double>(points.size)));
  std::deque<Branch> open;
  open.push_back({fit_cluster(few.points(), few.weights().data(), prior, eigen), few});
  std::vector<Cluster> closed;
  for (; !open.empty(); open.pop_front()) {
    std::vector<Branch> halves;
    if (open.size() + closed.size() < most) halves = splitter.split(open.front());
    if (halves.empty()) closed.push_back(open.front().cluster);
    for (Branch& half : halves) open.push_back(std::move(half));
    poll();
  }
  if (closed.size() == 1) return {whole};
  for (Sample* sample : {&few, &few, &all}) {
    closed = splitter.refit(*sample, membership(closed, sample->points()).shares);
  }
  return closed;
}

}  // namespace mk
