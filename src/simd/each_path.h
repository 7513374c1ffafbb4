// Compiles the header named by MONTEKIT_KERNELS once for each vector path, into the namespaces
// mk::path128, mk::path256 and mk::path512, each with the vector types of simd/vector.h.
//
// Kernel headers have no include guard and include no system header: an inline library function
// compiled for AVX here could be picked by the linker for callers on a CPU without it.
#include <cstring>

#include "simd/kernels.h"

#define MONTEKIT_WIDTH 2
namespace mk::path128 {
namespace {
#include "simd/vector.h"

#include MONTEKIT_KERNELS
}  // namespace
}  // namespace mk::path128
#undef MONTEKIT_WIDTH

#if MONTEKIT_WIDE_PATHS

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma")
#endif
#define MONTEKIT_WIDTH 4
namespace mk::path256 {
namespace {
#include "simd/vector.h"

#include MONTEKIT_KERNELS
}  // namespace
}  // namespace mk::path256
#undef MONTEKIT_WIDTH
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif

// MONTEKIT_EMULATE_512 compiles the 512-bit source for the baseline instruction set, so that its
// logic can be tested on any CPU.
#ifndef MONTEKIT_EMULATE_512
#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma,avx512f,avx512dq"))), \
                             apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2,fma,avx512f,avx512dq")
#endif
#endif
#define MONTEKIT_WIDTH 8
namespace mk::path512 {
namespace {
#include "simd/vector.h"

#include MONTEKIT_KERNELS
}  // namespace
}  // namespace mk::path512
#undef MONTEKIT_WIDTH
#ifndef MONTEKIT_EMULATE_512
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

// The current path's version of a name that the kernel header defines.
#define MONTEKIT_DISPATCH(name)                                      \
  (::mk::current_path() == ::mk::Path::kAvx512 ? ::mk::path512::name \
   : ::mk::current_path() == ::mk::Path::kAvx2 ? ::mk::path256::name \
                                               : ::mk::path128::name)
#else
#define MONTEKIT_DISPATCH(name) (::mk::path128::name)
#endif
