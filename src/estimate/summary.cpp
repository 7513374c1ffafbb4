#include "estimate/summary.h"

#include <cmath>

namespace mk {
namespace {

constexpr double kLn2 = 0.693147180559945309417;

double power_of_two(double exponent) {
  return std::ldexp(1.0, static_cast<int>(std::clamp(exponent, -1100.0, 1023.0)));
}

// Writes (x - centre) / 2^e, of a size below 4, and returns e.
double normalise(const double* x, size_t n, double centre, double* out) {
  const Range range = kernels().range(x, n);
  if (range.min == centre && range.max == centre) {
    std::fill_n(out, n, 0.0);
    return kNoExponent;
  }
  const double half = std::max(range.max / 2 - centre / 2, centre / 2 - range.min / 2);
  const int exponent = half < 0x1p-1020 ? -1020 : std::ilogb(half);
  const double scale = std::ldexp(1.0, -exponent);
  kernels().affine(x, n, scale, -centre * scale, out);
  return exponent;
}

// Writes exp(x) / 2^e, of at most 1, and returns e.
double normalise_logs(const double* x, size_t n, double* out) {
  const double largest = kernels().range(x, n).max;
  if (!std::isfinite(largest)) {
    std::fill_n(out, n, 0.0);
    return kNoExponent;
  }
  const double exponent = std::ceil(largest / kLn2);
  kernels().affine(x, n, 1, -std::max(largest, exponent * kLn2), out);
  kernels().exp(out, n, out);
  return exponent;
}

double add_exponents(double a, double b) { return std::max(a + b, kNoExponent); }

void collect_extremes(const double* x, size_t n, Points& points) {
  constexpr size_t kStrip = 256;
  for (size_t start = 0; start < n; start += kStrip) {
    const size_t end = std::min(n, start + kStrip);
    const Range range = kernels().range(x + start, end - start);
    if (range.max > points.high.floor()) {
      for (size_t i = start; i < end; ++i) points.high.add(x[i]);
    }
    if (-range.min > points.low.floor()) {
      for (size_t i = start; i < end; ++i) points.low.add(-x[i]);
    }
  }
}

// Replaces the values of the points by those of their units.
void reduce_to_units(const Design::Shape& shape, size_t units, Block weights, double* x,
                     double* sums) {
  const size_t points = shape.points;
  if (!shape.weighted) {
    if (points == 1) return;
    for (size_t i = 0; i < units; ++i) x[i] = 0.5 * (x[2 * i] + x[2 * i + 1]);
    return;
  }
  std::fill_n(sums, units, 0.0);
  for (size_t p = 0; p < points; ++p) {
    const double* weight = weights.column(p);
    for (size_t i = 0; i < units; ++i) sums[i] += weight[i] * x[i * points + p];
  }
  for (size_t node = 0; node < shape.fixed; ++node) {
    kernels().add_scaled(sums, 1, weights.column(points + node), x[units * points + node], units,
                         sums);
  }
  std::copy_n(sums, units, x);
}

// The scaled values of one column and their weighted squares, with their exponents.
void prepare(const double* values, size_t n, double centre, const double* weight,
             double weight_exponent, double* out, double* squares, Points& points) {
  const Kernels& k = kernels();
  double* shifted = weight == nullptr ? out : squares;
  const double exponent = normalise(values, n, centre, shifted);
  points.exponent = exponent;
  if (weight != nullptr) {
    k.product(shifted, weight, n, out);
    points.exponent = add_exponents(exponent + weight_exponent, normalise(out, n, 0, out));
  }
  k.product(shifted, out, n, squares);
  points.plain_exponent = add_exponents(points.exponent, exponent);
}

void add_moments(const Stage::Run& run, Block units, Block squares, Summary& summary) {
  const Kernels& k = kernels();
  const size_t columns = summary.columns();
  const size_t group = run.group - summary.first_group;
  const auto count = static_cast<double>(run.count);
  summary.count[group] = count;
  double* mean = &summary.mean[group * columns];
  for (size_t j = 0; j < columns; ++j) {
    const double* x = units.column(j) + run.row;
    mean[j] = x[0] + k.sum(x, run.count, x[0]) / count;
    summary.plain[group * columns + j] = k.sum(squares.column(j) + run.row, run.count, 0) / count;
    if (summary.cross.empty()) continue;
    const CentralSums sums = k.central_sums(x, run.count, mean[j]);
    summary.fourth[group * columns + j] = sums.fourth;
    double* cross = &summary.cross[group * columns * columns];
    cross[j * columns + j] = sums.second;
    for (size_t i = 0; i < j; ++i) {
      cross[i * columns + j] = cross[j * columns + i] =
          k.cross(x, mean[j], units.column(i) + run.row, mean[i], run.count);
    }
  }
}

}  // namespace

Summary::Summary(const Recipe& recipe, size_t first, size_t groups)
    : first_group(first),
      count(groups),
      mean(groups * recipe.columns()),
      plain(mean.size()),
      cross(recipe.within ? mean.size() * recipe.columns() : 0),
      fourth(mean.size()),
      points(recipe.columns()) {
  for (Points& column : points) column.high = column.low = Extremes(recipe.tail_size);
}

void Summary::rescale(size_t j, double exponent, double plain_exponent) {
  Points& column = points[j];
  if (exponent == column.exponent && plain_exponent == column.plain_exponent) return;
  const double factor = power_of_two(column.exponent - exponent);
  const double plain_factor = power_of_two(column.plain_exponent - plain_exponent);
  const size_t m = columns();
  for (size_t group = 0; group < count.size(); ++group) {
    mean[group * m + j] *= factor;
    plain[group * m + j] *= plain_factor;
    fourth[group * m + j] *= factor * factor * factor * factor;
    for (size_t i = 0; i < m && !cross.empty(); ++i) {
      cross[(group * m + i) * m + j] *= factor;
      cross[(group * m + j) * m + i] *= factor;
    }
  }
  column.absolute *= factor;
  column.squares *= factor * factor;
  column.high.scale(factor);
  column.low.scale(factor);
  column.exponent = exponent;
  column.plain_exponent = plain_exponent;
}

// Chan, Golub and LeVeque (1983).
void Summary::merge(Summary other) {
  const size_t m = columns();
  for (size_t j = 0; j < m; ++j) {
    const Points& more = other.points[j];
    const double exponent = std::max(points[j].exponent, more.exponent);
    const double plain_exponent = std::max(points[j].plain_exponent, more.plain_exponent);
    rescale(j, exponent, plain_exponent);
    other.rescale(j, exponent, plain_exponent);
    points[j].nonzero += more.nonzero;
    points[j].absolute += more.absolute;
    points[j].squares += more.squares;
    points[j].high.merge(more.high);
    points[j].low.merge(more.low);
  }
  std::vector<double> gap(m);
  for (size_t from = 0; from < other.count.size(); ++from) {
    if (other.count[from] == 0) continue;
    const size_t to = other.first_group + from - first_group;
    const double share = other.count[from] / (count.at(to) + other.count[from]);
    const double both = count[to] * share;
    count[to] += other.count[from];
    for (size_t j = 0; j < m; ++j) {
      gap[j] = other.mean[from * m + j] - mean[to * m + j];
      mean[to * m + j] += share * gap[j];
      plain[to * m + j] += share * (other.plain[from * m + j] - plain[to * m + j]);
      fourth[to * m + j] += other.fourth[from * m + j];
    }
    for (size_t i = 0; i < m * m && !cross.empty(); ++i) {
      cross[to * m * m + i] += other.cross[from * m * m + i] + both * (gap[i / m] * gap[i % m]);
    }
  }
}

Summary summarise(const Recipe& recipe, const Design& design, uint64_t first, Block values,
                  Block weights, const Summary& so_far, Workspace& workspace) {
  const Kernels& k = kernels();
  const size_t rows = values.rows - design.shape().fixed;
  const size_t units = rows / design.shape().points;
  const size_t first_group = design.stage().group_of(first);
  Summary summary(recipe, first_group,
                  design.stage().group_of(first + units - 1) - first_group + 1);
  const size_t columns = recipe.columns();
  const Scratch scaled(workspace, values.rows, columns);
  const Scratch squares(workspace, values.rows, columns);
  const Scratch spare(workspace, design.shape().weighted ? units : 0, 1);

  double* weight = recipe.importance ? scaled.column(columns - 1) : nullptr;
  Points& last = summary.points.back();
  if (weight != nullptr) {
    last.exponent = normalise_logs(values.column(columns - 1), values.rows, weight);
    std::fill_n(squares.column(columns - 1), values.rows, 0.0);
  }
  for (size_t j = 0; j < recipe.centres.size(); ++j) {
    prepare(values.column(j), values.rows, recipe.centres[j], weight, last.exponent,
            scaled.column(j), squares.column(j), summary.points[j]);
    summary.points[j].nonzero = k.magnitudes(values.column(j), rows).nonzero;
  }
  for (size_t j = 0; j < columns; ++j) {
    Points& points = summary.points[j];
    if (weight != nullptr) {
      const Magnitudes sums = k.magnitudes(scaled.column(j), rows);
      points.absolute = sums.absolute;
      points.squares = sums.squares;
    }
    const Points& known = so_far.points[j];
    if (std::abs(known.exponent - points.exponent) < 100) {
      const double factor = power_of_two(known.exponent - points.exponent);
      points.high = Extremes(recipe.tail_size, known.high.floor() * factor);
      points.low = Extremes(recipe.tail_size, known.low.floor() * factor);
    }
    collect_extremes(scaled.column(j), rows, points);
    reduce_to_units(design.shape(), units, weights, scaled.column(j), spare.data);
    reduce_to_units(design.shape(), units, weights, squares.column(j), spare.data);
  }
  design.stage().for_each_run(
      first, units, [&](const Stage::Run& run) { add_moments(run, scaled, squares, summary); });
  return summary;
}

}  // namespace mk
