// Plain samples: the draws of a stage, on any number of threads.
#include <cmath>
#include <stdexcept>

#include "api.h"
#include "thread/team.h"

namespace mk::api {
namespace {

class Sampler {
 public:
  Sampler(SEXP spec, SEXP stage, int threads)
      : pipeline_(spec), design_(build_design(stage)), workspaces_(threads), team_(threads, poll) {
    set_checkpoints(workspaces_, team_);
  }

  size_t rows() const { return design_->stage().units() * design_->shape().points; }
  size_t width() const { return pipeline_.transform().outputs(); }

  // Fills `x` with the draws of the units from `first` on.
  void fill(size_t first, Block x) {
    // A batch bounds the quantiles left pending; a task is long enough to be worth handing over.
    constexpr size_t kBatch = 256;
    const Transform& transform = pipeline_.transform();
    const size_t points = design_->shape().points;
    const size_t units = x.rows / points;
    const size_t values = points * std::max({size_t{1}, transform.inputs(), width()});
    const size_t task_units = design_->tile() * std::max<size_t>(1, 32 / values);
    const size_t tasks = (units + task_units - 1) / task_units;
    for (size_t batch = 0; batch < tasks; batch += kBatch) {
      team_.run(std::min(kBatch, tasks - batch), [&](size_t task, size_t worker) {
        const size_t start = (batch + task) * task_units;
        const Block rows = x.slice(start * points, std::min(task_units, units - start) * points);
        draw(*design_, transform, first + start, rows, {}, workspaces_[worker]);
      });
      for (Workspace& workspace : workspaces_) pipeline_.resolve(workspace);
    }
  }

 private:
  Pipeline pipeline_;
  DesignPtr design_;
  std::vector<Workspace> workspaces_;
  Team team_;
};

}  // namespace
}  // namespace mk::api

// All the draws of a stage: a vector for a spec with one output, else a matrix.
// [[Rcpp::export(rng = false)]]
SEXP cpp_sample(SEXP spec, SEXP stage, int threads) {
  mk::api::Sampler sampler(spec, stage, threads);
  const Rcpp::Shield<SEXP> out(sampler.width() == 1
                                   ? mk::api::allocate_vector(sampler.rows())
                                   : mk::api::allocate_matrix(sampler.rows(), sampler.width()));
  sampler.fill(0, mk::api::as_block(out));
  return out;
}

// The row means of the iid draws of one dimension, taken as a matrix of `count` rows that is never
// stored. The sums are as good as exact, so that equal data sets in any order still tie.
// [[Rcpp::export(rng = false)]]
std::vector<double> cpp_sample_means(SEXP spec, SEXP stage, int threads, int count) {
  mk::api::Sampler sampler(spec, stage, threads);
  if (sampler.width() != 1) throw std::invalid_argument("not draws of one dimension");
  const size_t total = sampler.rows();
  const size_t chunk = std::min(total, threads == 1 ? 4 * mk::kTile : 256 * mk::kTile);
  const double size = static_cast<double>(total) / count;
  // A power of two keeps the sums finite and costs no accuracy.
  const double scale = std::ldexp(0.5, -std::ilogb(size));
  std::vector<double> draws(chunk);
  std::vector<double> sums(count);
  std::vector<double> errors(count);
  for (size_t first = 0; first < total; first += chunk) {
    const size_t rows = std::min(chunk, total - first);
    sampler.fill(first, {draws.data(), rows, rows});
    for (size_t done = 0, run = 0; done < rows; done += run) {
      const size_t row = (first + done) % sums.size();
      run = std::min(rows - done, sums.size() - row);
      mk::kernels().accumulate(&draws[done], run, scale, &sums[row], &errors[row]);
    }
  }
  for (size_t row = 0; row < sums.size(); ++row) {
    sums[row] = (sums[row] + (std::isfinite(sums[row]) ? errors[row] : 0)) / (size * scale);
  }
  return sums;
}
