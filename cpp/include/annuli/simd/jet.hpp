// A record's nll with its gradient and Hessian in a number of variables known only at run time.
//
// A likelihood l sees the curve only through mean lengths g. So the curve is differentiated in
// its own few parameters, l in its own few arguments, and the chain rule joins them:
//
//   dl/dx_i        = sum_c l_c g_c,i
//   d2l/dx_i dx_j  = sum_c l_c g_c,ij + sum_cd l_cd g_c,i g_d,j
//   d2l/dx_i dy    = sum_c l_cy g_c,i                   for an argument y that is itself a variable
//
// Curves and likelihoods are thereby compiled once each, not once for every pair.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>

#include "annuli/dual.hpp"
#include "annuli/simd/lanes.hpp"

namespace annuli {

struct Jet {
  static constexpr int capacity = 17;
  int size;
  Lanes value;
  std::array<Lanes, capacity> gradient;
  std::array<Lanes, triangle_size(capacity)> hessian;

  Jet() = default;
  Jet(const Jet&) = delete;  // mostly unused capacity, so a copy would be a costly accident
  explicit Jet(int variables) { clear(variables); }

  void clear(int variables) {
    if (variables > capacity)
      throw std::length_error("a model has more variables than a Jet holds");
    size = variables;
    value = 0.0;
    for (int i = 0; i < size; ++i) gradient[i] = 0.0;
    for (int i = 0; i < triangle_size(size); ++i) hessian[i] = 0.0;
  }

  template <int N>
  void assign(const Dual<Lanes, N>& dual) {
    static_assert(N <= capacity);
    size = N;
    value = dual.value;
    std::copy(dual.gradient.begin(), dual.gradient.end(), gradient.begin());
    std::copy(dual.hessian.begin(), dual.hessian.end(), hessian.begin());
  }

  Lanes& at(int i, int j) { return hessian[triangle_index(i, j)]; }
  const Lanes& at(int i, int j) const { return hessian[triangle_index(i, j)]; }

  void add(const Jet& other, const Lanes& weight) {
    value += weight * other.value;
    for (int i = 0; i < other.size; ++i) gradient[i] += weight * other.gradient[i];
    for (int i = 0; i < triangle_size(other.size); ++i) hessian[i] += weight * other.hessian[i];
  }

  // The same where a lane without weight may hold anything.
  void add_where_weighted(const Jet& other, const Lanes& weight) {
    if (!(~(abs(other.value) < HUGE_VAL)).any()) return add(other, weight);
    const auto part = [&](const Lanes& x) { return select(weight > 0.0, weight * x, 0.0); };
    value += part(other.value);
    for (int i = 0; i < other.size; ++i) gradient[i] += part(other.gradient[i]);
    for (int i = 0; i < triangle_size(other.size); ++i) hessian[i] += part(other.hessian[i]);
  }

  // Adds `local`, whose first C arguments are the jets `means` (in this jet's leading variables)
  // and whose other arguments are this jet's variables number `slots`.
  template <int M, std::size_t C>
  void add_chained(const Dual<Lanes, M>& local, const std::array<const Jet*, C>& means,
                   const std::array<int, M - C>& slots) {
    constexpr int first_direct = int(C);
    const auto second = [&](int a, int b) { return local.hessian[triangle_index(a, b)]; };
    value += local.value;
    for (int c = 0; c < first_direct; ++c) {
      const Jet& mean = *means[c];
      for (int i = 0, ij = 0; i < mean.size; ++i) {
        gradient[i] += local.gradient[c] * mean.gradient[i];
        Lanes bent = second(c, 0) * means[0]->gradient[i];
        for (int d = 1; d < first_direct; ++d) bent += second(c, d) * means[d]->gradient[i];
        for (int j = 0; j <= i; ++j, ++ij) {
          hessian[ij] += local.gradient[c] * mean.hessian[ij] + bent * mean.gradient[j];
        }
        for (int y = first_direct; y < M; ++y) {
          const int slot = slots[y - first_direct];
          const Lanes cross = second(c, y) * mean.gradient[i];
          at(slot, i) += slot == i ? cross + cross : cross;
        }
      }
    }
    for (int y = first_direct; y < M; ++y) {
      const int slot = slots[y - first_direct];
      gradient[slot] += local.gradient[y];
      for (int z = first_direct; z <= y; ++z) at(slot, slots[z - first_direct]) += second(y, z);
    }
  }
};

}  // namespace annuli
