// The boundary between the bindings, compiled once, and the kernels, compiled once for each SIMD
// level into a library of their own. Only plain data crosses it. The bindings check all sizes.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "annuli/blocks/layout.hpp"
#include "annuli/dual.hpp"
#include "annuli/likelihoods/catch_at_length.hpp"
#include "annuli/likelihoods/hierarchical.hpp"
#include "annuli/likelihoods/increments.hpp"
#include "annuli/likelihoods/spread.hpp"
#include "annuli/stock/design.hpp"

namespace annuli {

using Column = std::span<const double>;
using Output = std::span<double>;

// Long kernels call this between pieces of work, from any thread. It throws to stop them.
using Poll = std::function<void()>;

// An nll with its gradient and its full, row-major Hessian.
struct Derivatives {
  double* value;
  Output gradient, hessian;
  Poll poll = [] {};
  Output each = {};  // if not empty: every record's own nll, and then each of its derivatives

  // From a block's variables, starting at `first`.
  template <class Expansion>
  void fill(const Expansion& nll, int first) const {
    const int n = int(gradient.size());
    *value = nll.value;
    for (int i = 0; i < n; ++i) {
      gradient[i] = nll.gradient[first + i];
      for (int j = 0; j < n; ++j) hessian[i * n + j] = nll.at(first + i, first + j);
    }
  }
};

struct CurveChoice {
  std::string_view name;
  std::array<double, 2> settings = {};
};

// Dates in years, one a record; where there are none, the season follows from the birth date.
struct Dates {
  Column known;
  double birth_date = 0.0;
};

// Gauss-Hermite nodes z for the weight exp(-z^2 / 2), with log(weight) + z^2 / 2.
struct Quadrature {
  Column nodes, log_weights;
};

struct AgeSampling {
  double ageing_sd = 0.0, ageing_cv = 0.0;
  double shortest = -HUGE_VAL, longest = HUGE_VAL;  // size limits
  bool by_length = false;
  Column classes = {};  // the only ages that there are, if they are whole

  bool has_latent_ages() const { return by_length || ageing_sd > 0.0 || ageing_cv > 0.0; }
};

struct GrowthModel {
  CurveChoice curve;
  SpreadSettings spread;
  double birth_date = 0.0;
  double max_age = 0.0;
  bool random_ages = false, individual_linf = false, outliers = false;
  int t0_index = -1;  // among the curve's parameters; without one, lognormal ages start at zero
  Quadrature quadrature = {};
  AgeSampling sampling = {};
};

// Where a kernel's parameters lie after the curve's: two for each spread, then those that the model
// has of sd_linf, the log mean and log sd of age, and the outliers' share and scale.
struct Slots {
  int spreads, sd_linf, ages, outliers, count;

  Slots(const GrowthModel& model, int curve_parameters, bool tagged)
      : spreads(curve_parameters),
        sd_linf(spreads + (tagged ? 4 : 2)),
        ages(sd_linf + model.individual_linf),
        outliers(ages + 2 * (tagged ? model.random_ages : model.sampling.has_latent_ages())),
        count(outliers + 2 * model.outliers) {}
};

struct AgeColumns {
  Column age, length, date, weight;
};

// Fish that were recaptured again have further lengths and times since release. Those columns hold
// every fish's second recapture, then every one's third, and so on; a negative time means none.
struct TagColumns {
  Column release_length, recapture_length, liberty, release_date, weight;
  Column later_length = {}, later_liberty = {};
};

struct ModeColumns {
  Column age, mean, se, date, weight;
};

// For each fish: its best or posterior age; that age's variance given the parameters (zero at a
// limit or on a plateau) and its derivative in each parameter, one after another; and its chance of
// being an outlier.
struct FishOutputs {
  Output age, variance, drift, outlier;
};

// Lengths, and where `gradient` is not empty their derivatives in age and the parameters. Ages run
// along the last axis of each output, and of `parameters` if each age has its own.
void curve_lengths(const CurveChoice& curve, Column parameters, Column ages, const Dates& dates,
                   Output lengths, Output gradient, Output hessian);
void curve_ages(const CurveChoice& curve, Column parameters, Column lengths, double birth_date,
                Output ages);

void ages_nll(const GrowthModel& model, const AgeColumns& fish, Column parameters, int threads,
              const Derivatives& out, const FishOutputs& each);
void tags_nll(const GrowthModel& model, const TagColumns& fish, Column parameters, int threads,
              const Derivatives& out, const FishOutputs& each);

// A parameter of the curve that varies among groups, by a factor or else by a term.
struct Effect {
  int parameter;
  bool logged;
};

// The rows of group g are starts[g] to starts[g + 1]. A source without fish has no starts. Groups
// of like size should be neighbours, since they share the lanes.
struct GroupedFish {
  std::span<const Effect> effects;
  AgeColumns ages;
  TagColumns tags;
  Column age_starts, tag_starts;
  double step = 0.0;  // of the quadrature over the effects; 0 takes Laplace's approximation
};

// Groups run along the last axis. `mode` holds the standardised effects, from which the search also
// starts. The rest may be empty: the effects, their covariance given the parameters, their
// derivatives in those, and the single fish given their group's curve.
struct GroupOutputs {
  Output mode, effect, covariance, drift;
  FishOutputs aged, tagged;
};

// `parameters` holds the curve's, the further ones of the ages and of the tags (see Slots), and the
// effects' sds and correlations.
void varying_growth_nll(const GrowthModel& model, const GroupedFish& fish, Column parameters,
                        int threads, const Derivatives& out, const GroupOutputs& each);

// `parameters` holds the curve's, then sd_modes.
void modes_nll(const GrowthModel& model, const ModeColumns& modes, Column parameters, int threads,
               const Derivatives& out);

// `parameters` holds g_a, g_b, amplitude, peak, nu, sd, bias and the outliers' share.
void increments_nll(const IncrementSettings& settings, const TagColumns& fish, Column parameters,
                    int threads, const Derivatives& out, Output expected, Output outlier);

// What a first, rough curve must respect. With equal limits, k is known.
struct SketchLimits {
  double origin;  // an age at the young end of the data
  bool origin_is_t0;
  std::optional<double> known_linf;
  double least_linf, slowest, fastest;
};

// Returns k, linf, the length at the origin, and the sum of squares.
std::array<double, 4> sketch(const AgeColumns& ages, const TagColumns& tags,
                             const SketchLimits& limits);

struct BinColumns {
  Column lower, upper, count;
};

struct MixtureOptions {
  int sd_model, most_components, random_starts;
  std::uint64_t seed;
  Poll poll = [] {};
};

// Fits 1 to `most_components`. `nll` has an entry a size; `components` has weight, mean, sd and the
// mean's standard error for each component of each size in turn.
void search_mixtures(const BinColumns& bins, double min_sd, const MixtureOptions& options,
                     Output nll, Output components);

// `parameters` holds log weights, then means, then log sds. Adds N (sum of weights - 1) to the nll.
void mixture_nll(const BinColumns& bins, Column parameters, const Derivatives& out);

// One region's strata: `ages` rows of `strata` entries each, with `present` marking the real ones.
struct RegionModes {
  static constexpr int most_ages = 32;
  int ages, strata;
  Column mean, variance, present;
};

struct Hierarchy {
  std::span<const RegionModes> regions;
  NormalPrior mu_linf, mu_k;
  SdPrior sigma_linf, sigma_k, sigma;
};

// `position` holds k and log sigma of each region, then log sigma_linf and log sigma_k unless there
// is only one region. Returns -log posterior.
double hierarchical_nll(const Hierarchy& model, Column position, Output gradient);

// A region's Quadratic in linf: a, b and c, each with its gradient and Hessian triangle in k and
// log sigma (6 numbers), or without them if `out` has only 3.
void region_quadratic(const RegionModes& region, double k, double log_sigma, Output out);

// Years run along the last axis of every array.
struct CatchColumns {
  Column weight;  // by bin: sample size times (observed proportion + delta)
  Column lowest_f, highest_f;
};

struct BlockOutputs {
  Output latents;  // a row for each, in the order of the layout; also the start
  Output slopes;  // in each latent. Unless the treatment is `joint`, only in f, with the deviations
                  // removed
  Output curvatures;  // of that nll: in f, and then in f and each shared parameter
  Output settled;     // 1 or 0
};

// The nll in the shared parameters. With `search`, each year also starts afresh from a low and a
// high f.
void mortality_nll(const CatchModel& model, const CatchLayout<>& layout, const CatchColumns& years,
                   Column shared, Treatment treatment, bool search, const Derivatives& out,
                   const BlockOutputs& blocks);

// The members of StockInputs and of StockOutputs by name, and "nll". Each has a row for every
// number: its value, and then its derivative in each direction.
struct StockExchange {
  int directions;
  std::function<Column(const char* name)> input;
  std::function<Output(const char* name, std::size_t rows)> output;
};

void stock_history(const StockDesign& design, const StockExchange& arrays, bool in_detail);

// A dated sample. Its last bins tile the sampled range, with counts of zero.
struct DatedSample {
  BinColumns bins;
  Column background;  // each bin's share of the range
  double time;
  std::span<const Dual<double, 2>> selection;  // on those bins, in l50 and lto95
};

// One sample with a normal prior on its cohorts; see simd/straying_cohorts.hpp. Arrays may have
// room for more cohorts than it has.
struct CohortTask {
  Column edges, count;
  double worth;
  int cohorts;
  Column mean, covariance;
  double tolerance;
};

// `summary` has the nll without its volume, that volume, Pearson's statistic and its bins. `latent`
// is also the start, and `precision` may be empty.
struct CohortOutputs {
  Output summary, latent, pull, shares, precision;
};

void fit_cohorts(const CohortTask& task, const CohortOutputs& out);

struct Cohorts {
  double birth_date, first_age, spacing;
  int count;

  double age(double time, int cohort) const {
    const double periods = (time - birth_date - first_age) / spacing + 1e-9;
    return first_age + (periods - std::floor(periods) + cohort) * spacing;
  }
};

// Those of the seasonal curve, sd_intercept and sd_slope; with a selective gear also l50 and lto95.
inline constexpr int direct_parameters = 9;

// `extra` receives the part of the value that is barrier, whether the weights settled,
// and each cohort's fish.
void direct_nll(const DatedSample& sample, const Cohorts& cohorts, Column parameters,
                const Derivatives& out, Output extra);

// `counts` holds each sample on the bins between `edges`; `spreads` holds pairs of sd_intercept and
// sd_slope.
struct ScoutingData {
  Column edges, counts, times, spreads;
  double first_age, spacing;
};

// A candidate has linf, k, t0, amplitude, peak, birth date, the number of its spread, and its
// cohorts.
inline constexpr int candidate_columns = 8;
void score_candidates(const ScoutingData& data, Column candidates, int threads, Output scores);

// clang-format off
#define ANNULI_KERNELS(X) \
  X(curve_lengths) X(curve_ages) X(ages_nll) X(tags_nll) X(varying_growth_nll) \
  X(modes_nll) X(increments_nll) \
  X(sketch) X(search_mixtures) X(mixture_nll) X(hierarchical_nll) X(region_quadratic) \
  X(mortality_nll) X(stock_history) X(fit_cohorts) X(direct_nll) X(score_candidates)
// clang-format on

struct Kernels {
#define ANNULI_MEMBER(name) decltype(&annuli::name) name;
  ANNULI_KERNELS(ANNULI_MEMBER)
#undef ANNULI_MEMBER
};

inline constexpr const char* kernels_capsule = "annuli.kernels";

}  // namespace annuli
