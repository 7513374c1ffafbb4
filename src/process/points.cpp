#include "process/points.h"

#include <algorithm>
#include <cmath>

#include "dist/normal_methods.h"

namespace mk {
namespace {

constexpr size_t kPollEvery = size_t{1} << 18;

void in_unit_ball(Generator& generator, std::vector<double>& offset) {
  const bool by_rejection = offset.size() <= 4;
  double squared = 0;
  do {
    squared = 0;
    for (double& x : offset) {
      x = by_rejection ? 2 * generator.uniform() - 1 : ziggurat_normal(generator);
      squared += x * x;
    }
  } while (by_rejection && squared > 1);
  if (by_rejection) return;
  // Two more normals complete a point on a sphere, whose shadow is uniform in the ball.
  const double radius = std::sqrt(squared - 2 * std::log(generator.uniform()));
  for (double& x : offset) x /= radius;
}

}  // namespace

void fill_box(Key key, const Box& box, Block x, Team& team) {
  constexpr size_t kTask = 16 * kTile;
  team.run((x.rows + kTask - 1) / kTask, [&](size_t task, size_t /*worker*/) {
    const Block rows = x.slice(task * kTask, std::min(kTask, x.rows - task * kTask));
    for (size_t j = 0; j < box.dim(); ++j) {
      fill_uniform(key, static_cast<uint32_t>(j), task * kTask, rows.rows, rows.column(j));
      kernels().affine(rows.column(j), rows.rows, box.side(j), box.lower[j], rows.column(j));
    }
  });
}

std::vector<uint32_t> thin(Key key, Block values, double bottom, double top) {
  std::vector<uint32_t> kept(values.rows + 1);
  size_t count = 0;
  std::array<double, kTile> u;
  for (size_t i = 0; i < values.rows; ++i) {
    if (i % kTile == 0) fill_uniform(key, 0, i, kTile, u.data());
    kept[count] = static_cast<uint32_t>(i);
    count += static_cast<size_t>(bottom + (top - bottom) * u[i % kTile] < values.data[i]);
  }
  kept.resize(count);
  return kept;
}

std::vector<double> scatter_offspring(Key key, const Box& box, Block parents, size_t count,
                                      double scale, bool normal, Team::Poll poll) {
  Generator generator(key, 0, 0);
  std::vector<double> points(count * box.dim());
  std::vector<double> offset(box.dim());
  double* next = points.data();
  for (size_t i = 0; i < count; ++i) {
    const size_t parent = generator.below(static_cast<uint32_t>(parents.rows));
    if (!normal) in_unit_ball(generator, offset);
    for (size_t j = 0; j < box.dim(); ++j) {
      next[j] =
          parents.column(j)[parent] + scale * (normal ? ziggurat_normal(generator) : offset[j]);
    }
    if (box.contains(next)) next += box.dim();
    if ((i + 1) % kPollEvery == 0) poll();
  }
  points.resize(next - points.data());
  return points;
}

// Joining a table in proportion to its size is sitting beside a random earlier customer.
void seat_customers(Key key, double alpha, size_t n, int* tables, Team::Poll poll) {
  Generator generator(key, 0, 0);
  int opened = 0;
  for (size_t i = 0; i < n; ++i) {
    const bool opens = i == 0 || generator.uniform() * (alpha + static_cast<double>(i)) < alpha;
    tables[i] = opens ? ++opened : tables[generator.below(static_cast<uint32_t>(i))];
    if ((i + 1) % kPollEvery == 0) poll();
  }
}

}  // namespace mk
