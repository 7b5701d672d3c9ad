// A program of somebody else's, which differentiates annuli's likelihood with its own number type.
#include <Eigen/Core>
#include <annuli/curves/von_bertalanffy.hpp>
#include <annuli/likelihoods/ages.hpp>
#include <cstdio>
#include <unsupported/Eigen/AutoDiff>

int main() {
  using Number = Eigen::AutoDiffScalar<Eigen::Vector4d>;
  const annuli::VonBertalanffy<Number> curve{Number(70, 4, 0), Number(0.9, 4, 1), Number(-0.3, 4, 2)};
  const annuli::Spread<Number> spread({annuli::SdModel::constant}, Number(2, 4, 3), Number(0.0));
  const double fish[][2] = {{0.5, 36}, {1, 50}, {2, 61}, {3, 66}, {5, 71}};

  Number nll(0.0);
  for (const auto& [age, length] : fish) {
    nll += annuli::length_nll(length, curve(Number(age)), Number(age), spread);
  }
  std::printf("%.15g", nll.value());
  for (const double slope : nll.derivatives()) std::printf(" %.15g", slope);
}
