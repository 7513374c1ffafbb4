// What the api files of the tests and the bootstrap share.
#ifndef MONTEKIT_API_HTEST_H_
#define MONTEKIT_API_HTEST_H_

#include "api.h"
#include "htest/bootstrap.h"
#include "htest/family.h"
#include "htest/fit.h"

namespace mk::api {

// R's positions and labels count from 1.
Labels indices(SEXP list, const char* name, uint32_t origin = 1);

// From the list that new_scheme() or move_together() makes.
Scheme as_scheme(SEXP scheme);
// From the list that boot_plan() makes.
Resampling as_resampling(SEXP plan);

FitStatistic fit_statistic(const std::string& name);
// `scheme` is NULL unless the replicates are rearrangements.
ResamplerPtr build_resampler(SEXP spec, SEXP scheme);
FamilyPtr build_family(SEXP spec, SEXP rows);

Rcpp::RObject as_vector(const Values& values);

// An R list whose elements are added one by one, and are safe from then on.
class ListOf {
 public:
  explicit ListOf(R_xlen_t size) : list_(Rf_allocVector(VECSXP, size)) {}
  ListOf& add(SEXP value) {
    SET_VECTOR_ELT(list_, next_++, value);
    return *this;
  }
  SEXP get() const { return list_; }

 private:
  Rcpp::RObject list_;
  R_xlen_t next_ = 0;
};

}  // namespace mk::api

#endif  // MONTEKIT_API_HTEST_H_
