#include "estimate/cluster.h"

#include <algorithm>
#include <cmath>

#include "simd/kernels.h"

namespace mk {
namespace {

using Vector = std::vector<double>;

double square(double x) { return x * x; }

// Empirical Bayes: estimates with the variances `noise` move towards their common mean, except for
// those that are too far from it to be noise.
Vector shrunk(Vector x, const Vector& noise) {
  Vector sorted = x;
  std::nth_element(sorted.begin(), sorted.begin() + x.size() / 2, sorted.end());
  const double limit = 2 * std::log(static_cast<double>(x.size())) + 4;
  std::vector<size_t> near;
  for (size_t j = 0; j < x.size(); ++j) {
    if (square(x[j] - sorted[x.size() / 2]) < limit * noise[j]) near.push_back(j);
  }
  if (near.size() < 4) return x;
  const auto count = static_cast<double>(near.size());
  double centre = 0;
  for (const size_t j : near) centre += x[j] / count;
  double signal = 0;
  for (const size_t j : near) signal += square(x[j] - centre) / (count - 3) - noise[j] / count;
  signal = std::max(signal, 0.0);
  for (const size_t j : near) x[j] = centre + (x[j] - centre) * signal / (signal + noise[j]);
  return x;
}

double mean_where(const Vector& values, double above, double below) {
  double sum = 0;
  double count = 0;
  for (const double value : values) {
    if (value < above || value > below) continue;
    sum += value;
    ++count;
  }
  return sum / std::max(count, 1.0);
}

// The eigenvalues of a sample covariance scatter between the edges of Marchenko and Pastur's law
// even if the true ones are equal. Those within the edges are replaced by their mean. Returns which
// were not.
std::vector<bool> denoise(Vector& values, double count) {
  const auto size = static_cast<double>(values.size());
  const double reach = (std::sqrt(size) + 1) / std::sqrt(count);
  const double stretch = square(1 + reach);
  const double bulk = mean_where(values, -HUGE_VAL, stretch * mean_where(values, 0, HUGE_VAL));
  const double low = reach < 1 ? square(1 - reach) * bulk : -HUGE_VAL;
  const double level = mean_where(values, low, stretch * bulk);
  const double least = 1e-12 * values.back();
  std::vector<bool> kept(values.size());
  for (size_t j = 0; j < values.size(); ++j) {
    kept[j] = values[j] < low || values[j] > stretch * bulk;
    if (values[j] < low) values[j] /= 1 - size / count;
    values[j] = std::max(kept[j] ? values[j] : level, least);
  }
  return kept;
}

// Under a variance of 1/2 the importance weights would have no variance.
double rest_scale(const Cloud& points, const Vector& weights, double count) {
  if (points.rest == nullptr) return 1;
  const auto others = static_cast<double>(points.dim - points.size);
  const double variance =
      kernels().cross(weights.data(), 0, points.rest, 0, weights.size()) / others;
  if (std::abs(variance - 1) < 3 * std::sqrt(2 / others / count)) return 1;
  return std::sqrt(std::max(variance, 0.55));
}

struct Moments {
  Vector mean;
  Vector sigma;
};

Moments moments_of(const Cloud& points, const Vector& weights) {
  const Kernels& k = kernels();
  const size_t size = points.size;
  const size_t rows = weights.size();
  Moments moments{Vector(size), Vector(size * size)};
  Vector weighted(rows);
  for (size_t j = 0; j < size; ++j) {
    moments.mean[j] = k.cross(weights.data(), 0, points.y.column(j), 0, rows);
    k.affine(points.y.column(j), rows, 1, -moments.mean[j], weighted.data());
    k.product(weighted.data(), weights.data(), rows, weighted.data());
    for (size_t i = 0; i <= j; ++i) {
      moments.sigma[i + j * size] = moments.sigma[j + i * size] =
          k.cross(weighted.data(), 0, points.y.column(i), moments.mean[i], rows);
    }
  }
  return moments;
}

// Makes `sigma` that of the coordinates in units of the standard deviations that it returns.
Vector standardise(Vector& sigma, const Vector& prior, double count) {
  const size_t size = prior.size();
  const double doubt = 1 / (1 + square(square(count / 2)));
  for (double& entry : sigma) entry *= 1 - doubt;
  Vector scale(size);
  for (size_t j = 0; j < size; ++j) {
    sigma[j + j * size] += doubt * prior[j] + 1e-24;
    scale[j] = std::log(sigma[j + j * size]);
  }
  scale = shrunk(scale, Vector(size, 2.5 / count));
  for (double& entry : scale) entry = std::exp(entry / 2);
  for (size_t j = 0; j < size; ++j) {
    for (size_t i = 0; i < size; ++i) sigma[i + j * size] /= scale[i] * scale[j];
  }
  return scale;
}

}  // namespace

Cluster fit_cluster(const Cloud& points, const double* weights, const Vector& prior,
                    Eigensolver eigen) {
  const Kernels& k = kernels();
  const size_t size = points.size;
  Cluster cluster;
  NormalPart& normal = cluster.normal;
  Vector shares(points.y.rows);
  normal.share = k.sum(weights, shares.size(), 0);
  k.affine(weights, shares.size(), 1 / normal.share, 0, shares.data());
  cluster.count = 1 / k.cross(shares.data(), 0, shares.data(), 0, shares.size());
  normal.rest = rest_scale(points, shares, cluster.count);

  auto [mean, axes] = moments_of(points, shares);
  const Vector scale = standardise(axes, prior, cluster.count);
  Vector values = eigen(axes, size);
  const std::vector<bool> kept = denoise(values, cluster.count);
  Vector noise(size);
  for (size_t j = 0; j < size; ++j) noise[j] = square(scale[j]) / cluster.count;
  const Vector target = shrunk(mean, noise);

  normal.mean = mean;
  normal.whitener.resize(size * size);
  cluster.sigma.resize(size * size);
  Vector axis(size);
  for (size_t a = 0; a < size; ++a) {
    double shift = 0;
    for (size_t j = 0; j < size; ++j) {
      axis[j] = axes[j + a * size] * scale[j];
      shift += axes[j + a * size] * (target[j] - mean[j]) / scale[j];
      normal.whitener[j + a * size] = axes[j + a * size] / scale[j] / std::sqrt(values[a]);
    }
    // Along an axis that stands out, and above all a narrow one, the mean must stay where it is.
    if (!kept[a]) k.add_scaled(normal.mean.data(), 1, axis.data(), shift, size, normal.mean.data());
    for (size_t j = 0; j < size; ++j) {
      double* column = &cluster.sigma[j * size];
      k.add_scaled(column, 1, axis.data(), values[a] * axis[j], size, column);
    }
    normal.log_volume += std::log(scale[a]) + std::log(values[a]) / 2;
  }
  const auto dim = static_cast<double>(size);
  const auto spikes = static_cast<double>(std::count(kept.begin(), kept.end(), true));
  cluster.parameters = 2 + 1.5 * dim + std::min(spikes, dim / 2) * (dim - 1);
  return cluster;
}

}  // namespace mk
