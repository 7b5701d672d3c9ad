// Selection that rises from half at a50 to 95% at a50 + ato95.
#pragma once

#include <array>

#include "annuli/numbers.hpp"

namespace annuli {

template <class T>
T log_selectivity(double age, const T& a50, const T& ato95) {
  return -softplus(T(std::log(19.0) * (a50 - age) / ato95));
}

struct AgeLogistic {
  static constexpr const char* name = "age_logistic";
  static constexpr std::array<const char*, 2> parameters{"a50", "ato95"};

  template <class T>
  static T log_at(double age, const T* x) {
    return log_selectivity(age, x[0], x[1]);
  }
};

struct LengthLogistic : AgeLogistic {
  static constexpr const char* name = "length_logistic";
  static constexpr std::array<const char*, 2> parameters{"l50", "lto95"};
  static constexpr bool by_length = true;
};

}  // namespace annuli
