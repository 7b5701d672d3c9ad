// A block's nll as its terms are added up, with the gradient and Hessian in all its variables.
#pragma once

#include <vector>

#include "annuli/blocks/sparse_dual.hpp"

namespace annuli {

template <class S>
struct Total {
  S value;
  int size = 0;
  std::vector<S> gradient, hessian;               // the lower triangle, row by row
  bool wants_value = true, wants_hessian = true;  // if not, a primitive may skip its share of that
  std::vector<S> scratch;                         // for primitives, so that they allocate once

  void clear(int variables) {
    size = variables;
    value = S(0.0);
    gradient.assign(size, S(0.0));
    hessian.assign(triangle_size(size), S(0.0));
  }

  S& at(int i, int j) { return hessian[triangle_index(i, j)]; }
  const S& at(int i, int j) const { return hessian[triangle_index(i, j)]; }

  template <int K>
  Total& operator+=(const Sparse<S, K>& term) {
    value += term.value;
    add_derivatives(term, S(1.0));
    return *this;
  }
  template <int K>
  Total& operator-=(const Sparse<S, K>& term) {
    return *this += -term;
  }

  // The rest is the chain rule, for primitives whose partial derivatives are worked out by hand.

  // For an argument u with the partial derivative `slope`.
  template <int K>
  void add_derivatives(const Sparse<S, K>& u, const S& slope) {
    for (int i = 0, ij = 0; i < u.size; ++i) {
      gradient[u.index[i]] += slope * u.gradient[i];
      S* row = &hessian[triangle_size(u.index[i])];
      for (int j = 0; j <= i; ++j, ++ij) row[u.index[j]] += slope * u.hessian[ij];
    }
  }

  // For a term that is `local` in these arguments.
  template <int M, int K>
  void add_chained(const Dual<S, M>& local, const Sparse<S, K>* const (&arguments)[M]) {
    value += local.value;
    for (int a = 0, ab = 0; a < M; ++a) {
      const Sparse<S, K>& u = *arguments[a];
      add_derivatives(u, local.gradient[a]);
      for (int b = 0; b <= a; ++b, ++ab) {
        const Sparse<S, K>& v = *arguments[b];
        for (int i = 0; i < u.size; ++i) {
          const S bent = local.hessian[ab] * u.gradient[i];
          for (int j = 0; j < (a == b ? i + 1 : v.size); ++j) {
            const S cross = bent * v.gradient[j];
            at(u.index[i], v.index[j]) +=
                a != b && u.index[i] == v.index[j] ? cross + cross : cross;
          }
        }
      }
    }
  }
};

}  // namespace annuli
