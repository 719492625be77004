/// Digesters that are drawn from a filter's belief, and then stray as its process noise allows.
#pragma once

#include "codigest/advise.hpp"
#include "estimation/filter_settings.hpp"
#include "sampling/random_stream.hpp"

namespace codigest {

Band band_of(const std::vector<double>& draws);

/// The members come in antithetic pairs, whose random numbers have opposite signs. That takes
/// most of the noise out of a mean. A member depends only on the seed and its number.
class Ensemble {
 public:
  /// For the `count` intervals of the filter's scenario from `first_step` on, which are whole
  /// hours.
  Ensemble(const FilterSettings& setup, const Belief& belief, std::size_t first_step,
           std::size_t count, std::uint64_t seed);

  /// As many members as there are lanes, with the numbers from `first` on.
  class Members {
   public:
    Members(const Ensemble& ensemble, std::size_t first);

    /// Takes them through their next interval, under these flows in L/d. They get these shares of
    /// its doses, or all if there are none.
    void advance(std::span<const Lanes> flows, std::span<const Lanes> dose_shares = {});
    /// The relative error of a reading, as a factor. `index` tells readings apart.
    Lanes reading_error(double relative_sd, std::size_t index) const;

    struct Hour {
      Lanes q_M, co2_ch4, S2;

      Outputs outputs(std::size_t lane) const { return {q_M[lane], co2_ch4[lane]}; }
    };
    std::vector<Hour> hours;  ///< so far, the present included

   private:
    Lanes normal(const RandomStream& stream, std::size_t index) const;
    void start_interval();
    void record(std::size_t node);

    const Ensemble& ensemble_;
    std::size_t first_;
    std::size_t intervals_ = 0;
    std::vector<Lanes> point_;
    LogCoordinates::Placed placed_;
    Rollout rollout_;
  };

 private:
  const FilterSettings& setup_;
  std::vector<double> mean_, root_;
  double worst_S2_;                           ///< mmol/L, for a state that the model cannot follow
  std::vector<std::vector<Interval>> hours_;  ///< of each interval
  /// The strengths that the analyses so far let expect, in each interval. Empty without any.
  std::vector<std::vector<double>> analysed_;
  RandomStream states_, readings_;
};

/// q_M or biogas. A digester that the model cannot follow gives none.
double gas_of(const Outputs& outputs, std::size_t signal);

}  // namespace codigest
