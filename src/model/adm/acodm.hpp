/// What the agri-AcoDM's equations, parameters and feedstocks have in common.
#pragma once

#include "model/adm/acid_base.hpp"
#include "model/adm/components.hpp"

namespace codigest::adm {

/// The model's 43 states, then the two of the gas bag, which does not act on the digester.
enum AcodmState : std::size_t {
  // clang-format off
  X_chr = shared_states, X_chm, X_chs, X_prr, X_prs, X_p, X_ash, X_lig,
  S_ip, S_ca, S_mg,
  G_nh3,
  M_acp, M_stru, M_ccm, M_mag,
  bag_ch4, bag_co2,
  acodm_states
  // clang-format on
};

/// g COD/mol of S_va to S_ac: the source's COD per gram times its molar masses.
inline constexpr std::array<double, 4> acodm_vfa_cod{208.0 / 102 * 102.13, 160.0 / 88 * 88.10,
                                                     112.0 / 74 * 74.08, 64.0 / 60 * 60.05};

/// With carbonate and phosphate, as an ideal solution.
Chemistry acodm_chemistry(double kelvin);

std::vector<Key> acodm_parameter_keys();

/// The keys `feed.<feed>.*`.
std::vector<Key> lab_analysis_keys();

/// The state of the feedstock that `lab` describes with those keys.
std::vector<double> influent_from_lab(const Settings& lab, bool fa_from_va);

}  // namespace codigest::adm
