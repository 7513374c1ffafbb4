// Compiled integrands and statistics for montekit. See ?mc_compiled.
//
//   // [[Rcpp::depends(montekit)]]
//   #include <Rcpp.h>
//   #include <montekit.h>
//
//   // [[Rcpp::export]]
//   SEXP call_payoff(double strike) {
//     return montekit::compiled(
//         [strike](const double* x, std::size_t) { return std::max(x[0] - strike, 0.0); });
//   }
//
// The function runs on several threads at once: it must not touch R or change shared data.
#ifndef MONTEKIT_H_
#define MONTEKIT_H_

// Rcpp has to be the first to include R's headers. The package itself needs only the Handle.
#ifndef MONTEKIT_HANDLE_ONLY
#include <RcppCommon.h>
#endif

#include <cstddef>
#include <cstdio>
#include <exception>
#include <memory>
#include <utility>
#include <vector>

namespace montekit {

// What montekit sees of a compiled function. Only plain data cross between the two libraries.
struct Handle {
  enum : int { kVersion = 1, kMessageSize = 256 };

  // Evaluates `count` inputs. Value j of input i is x[i * step + j * stride], for j below `size`;
  // for two samples, the first `split` values are the first sample. On an exception it writes
  // `message` and returns false.
  struct Job {
    const double* x;
    std::size_t count, step, stride, size, split;
    double* out;
    char* message;
  };

  int version;
  int samples;
  const void* function;
  bool (*call)(const void* function, const Job& job);  // null once the library is unloaded
};

#ifndef MONTEKIT_HANDLE_ONLY
namespace {  // NOLINT: each library needs a registry of its own

// Rcpp::sourceCpp() unloads a library when it compiles the file again, which R objects outlive. So
// handles are never freed, and on unloading they are marked as stale.
struct Registry {
  std::vector<std::pair<Handle*, std::shared_ptr<const void>>> entries;
  ~Registry() {
    for (auto& entry : entries) entry.first->call = nullptr;
  }
};

inline Registry& registry() {
  static Registry instance;
  return instance;
}

template <class Function>
bool evaluate(const void* function, const Handle::Job& job) {
  const Function& f = *static_cast<const Function*>(function);
  try {
    if (job.stride == 1 || job.size == 1) {
      for (std::size_t i = 0; i < job.count; ++i) {
        job.out[i] = f(job.x + i * job.step, job.size, job.split);
      }
      return true;
    }
    std::vector<double> row(job.size);
    for (std::size_t i = 0; i < job.count; ++i) {
      for (std::size_t j = 0; j < job.size; ++j) row[j] = job.x[i * job.step + j * job.stride];
      job.out[i] = f(row.data(), job.size, job.split);
    }
    return true;
  } catch (const std::exception& error) {
    std::snprintf(job.message, Handle::kMessageSize, "%s", error.what());
  } catch (...) {
    std::snprintf(job.message, Handle::kMessageSize, "an exception of unknown type");
  }
  return false;
}

template <class Function>
SEXP wrap(Function f, int samples) {
  const std::shared_ptr<const void> kept = std::make_shared<Function>(std::move(f));
  auto* handle = new Handle{Handle::kVersion, samples, kept.get(), evaluate<Function>};
  registry().entries.emplace_back(handle, kept);
  SEXP result = PROTECT(Rf_allocVector(VECSXP, 1));
  SET_VECTOR_ELT(result, 0, R_MakeExternalPtr(handle, Rf_install("montekit"), R_NilValue));
  Rf_setAttrib(result, R_ClassSymbol, Rf_mkString("mc_compiled"));
  UNPROTECT(1);
  return result;
}

// `f` is double(const double* x, std::size_t n): an integrand of one draw with n components, or a
// statistic of one sample of n values.
template <class Function>
SEXP compiled(Function f) {
  return wrap([f](const double* x, std::size_t n, std::size_t) -> double { return f(x, n); }, 1);
}

// `f` is double(const double* x, std::size_t nx, const double* y, std::size_t ny): a statistic of
// two samples.
template <class Function>
SEXP compiled_two_sample(Function f) {
  const auto both = [f](const double* x, std::size_t n, std::size_t split) -> double {
    return f(x, split, x + split, n - split);
  };
  return wrap(both, 2);
}

}  // namespace
#endif
}  // namespace montekit

#endif  // MONTEKIT_H_
