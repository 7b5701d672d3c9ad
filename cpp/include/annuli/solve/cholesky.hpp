// A small symmetric system as L D L', in place on a packed lower triangle.
//
// Generic over its number, so that one routine serves doubles, lanes (a system a lane) and duals
// (whose derivatives pass through it). Eigen's solvers pivot or branch on values, and can do
// neither.
#pragma once

#include "annuli/dual.hpp"

namespace annuli {

// Afterwards the diagonal holds 1 / D. The matrix was positive definite if all of those are
// positive.
template <class T>
void factorise(T* matrix, int size) {
  for (int j = 0; j < size; ++j) {
    T* own = matrix + triangle_size(j);
    T pivot = own[j];
    for (int k = 0; k < j; ++k) {
      const T scaled = own[k] * matrix[triangle_index(k, k)];
      pivot -= scaled * own[k];
      own[k] = scaled;
    }
    own[j] = 1.0 / pivot;
    // Column by column and two rows at once, so that the sums do not wait for each other.
    for (int i = j + 1; i < size; i += 2) {
      T *row = matrix + triangle_size(i), *next = i + 1 < size ? row + i + 1 : row;
      T sum = row[j], next_sum = next[j];
      for (int k = 0; k < j; ++k) sum -= row[k] * own[k], next_sum -= next[k] * own[k];
      row[j] = sum, next[j] = next_sum;
    }
  }
}

// x becomes L^-1 x, after which x' A^-1 x is the sum of x_i^2 / D_i.
template <class F, class T>
void solve_lower(const F* factor, int size, T* x) {
  for (int i = 1; i < size; ++i) {
    const F* row = factor + triangle_size(i);
    T sum = x[i];
    for (int j = 0; j < i; ++j) sum -= row[j] * x[j];
    x[i] = sum;
  }
}

// x becomes L'^-1 x.
template <class F, class T>
void solve_upper(const F* factor, int size, T* x) {
  for (int i = size - 1; i > 0; --i) {
    const F* row = factor + triangle_size(i);
    for (int j = 0; j < i; ++j) x[j] -= row[j] * x[i];
  }
}

// x becomes A^-1 x.
template <class F, class T>
void solve_factorised(const F* factor, int size, T* x) {
  solve_lower(factor, size, x);
  for (int i = 0; i < size; ++i) x[i] = x[i] * factor[triangle_index(i, i)];
  solve_upper(factor, size, x);
}

}  // namespace annuli
