// The boundary between the bindings, compiled once, and the kernels, compiled once for each SIMD
// level into a library of their own. Only plain data crosses it. The bindings check all sizes.
#pragma once

#include <span>
#include <string_view>

#include "annuli/likelihoods/spread.hpp"

namespace annuli {

using Column = std::span<const double>;
using Output = std::span<double>;

// An nll with its gradient and its full, row-major Hessian.
struct Derivatives {
  double* value;
  Output gradient, hessian;
};

struct CurveChoice {
  std::string_view name;
  double setting = 0.0;
};

// Dates in years, one a record; where there are none, the season follows from the birth date.
struct Dates {
  Column known;
  double birth_date = 0.0;
};

struct GrowthModel {
  CurveChoice curve;
  SpreadSettings spread;
  double birth_date = 0.0;
  double max_age = 0.0;
};

struct AgeColumns {
  Column age, length, date, weight;
};

struct TagColumns {
  Column release_length, recapture_length, liberty, release_date, weight;
};

// Each fish's best age, its variance given the parameters (zero where the age is at a limit or on
// a plateau), and its derivative in each parameter, one parameter after another.
struct ReleaseAges {
  Output age, variance, drift;
};

// Lengths, and where `gradient` is not empty their derivatives in age and the parameters. Ages run
// along the last axis of each output.
void curve_lengths(const CurveChoice& curve, Column parameters, Column ages, const Dates& dates,
                   Output lengths, Output gradient, Output hessian);
void curve_ages(const CurveChoice& curve, Column parameters, Column lengths, double birth_date,
                Output ages);

// `parameters` holds the curve's, then two for each spread: one for ages, two for tags.
void ages_nll(const GrowthModel& model, const AgeColumns& fish, Column parameters, int threads,
              const Derivatives& out);
void tags_nll(const GrowthModel& model, const TagColumns& fish, Column parameters, int threads,
              const Derivatives& out, const ReleaseAges& ages);

#define ANNULI_KERNELS(X) X(curve_lengths) X(curve_ages) X(ages_nll) X(tags_nll)

struct Kernels {
#define ANNULI_MEMBER(name) decltype(&annuli::name) name;
  ANNULI_KERNELS(ANNULI_MEMBER)
#undef ANNULI_MEMBER
};

inline constexpr const char* kernels_capsule = "annuli.kernels";

}  // namespace annuli
