// The plain likelihood templates, differentiated by Eigen with every block parameter left in.
#pragma once

#include "../check.hpp"

namespace annuli::tests {

Expansion dense_ages(const GrowthModel& model, const AgeColumns& fish, const Vector& parameters);

// `at` holds the kernel's parameters and then each fish's release age.
Expansion dense_tags(const GrowthModel& model, const TagColumns& fish, const Vector& at);
double plain_tags(const GrowthModel& model, const TagColumns& fish, const Vector& at);

Expansion dense_mixture(const BinColumns& bins, const Vector& parameters);

// `at` holds a50 and ato95, then f and the deviations of each year.
Expansion dense_mortality(const CatchModel& model, const std::vector<Vector>& weights,
                          const Vector& at);

// Inverts the whole Hessian, and then the corner that belongs to the first `shared` variables.
Expansion profile_of(const Expansion& dense, int shared);

}  // namespace annuli::tests
