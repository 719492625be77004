#include <fmt/format.h>

#include "advice/advice_keys.hpp"
#include "calibration/experiment.hpp"
#include "core/log_format.hpp"
#include "core/text.hpp"

namespace codigest {

std::vector<Key> advice_keys() {
  using Type = Key::Type;
  const Names shared{"log",          "log_rows",      "ch4_share",        "meters",
                     "molar_volume", "settling_days", "hold_out_from_day"};
  std::vector<Key> keys;
  for (Key& key : log_keys()) {
    if (!contains(shared, last_part(key.name))) continue;
    key.help = key.name == log_key
                   ? "The log of the real digester, which its logger may still be writing."
                   : fmt::format("As {}, which stands in for it where it is not set.", key.name);
    key.name = "advise." + std::string(last_part(key.name));
    key.default_value.reset();
    keys.push_back(std::move(key));
  }
  keys.insert(
      keys.end(),
      {{"advise.renewed_every_days.*",
        Type::number,
        {},
        "d",
        "For a column that repeats its last reading until it gets a new one: the time between new "
        "ones. Its name is `biogas`, `methane`, `q_M`, `ch4_share` or `co2_ch4`.",
        positive},
       {"advise.forecast_days", Type::integer, 7, "d", "How far `advise` looks ahead.", {1, 60}},
       {"advise.draws",
        Type::integer,
        200,
        "",
        "The digesters that it draws from the estimate's uncertainty, for its bands and chances.",
        {20, 10'000}}});
  return keys;
}

}  // namespace codigest
