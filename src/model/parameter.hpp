/// How a built-in model lists its parameters, once for the keys, the plant and the predictor.
#pragma once

#include "codigest/settings.hpp"

namespace codigest {

struct ModelParameter {
  static constexpr std::size_t no_feed = -1;

  const char *name, *unit, *help;
  Range range = positive;
  bool is_zero_by_default = false;
  std::size_t feed = no_feed;

  std::string key(const std::vector<std::string>& feeds) const {
    return feed == no_feed ? name : "feed." + feeds[feed] + '.' + name;
  }
  /// With `<feed>` for any feedstock.
  Key declaration() const {
    Key own{key({"<feed>"}), Key::Type::number, {}, unit, help, range};
    if (is_zero_by_default) own.default_value = 0.0;
    return own;
  }
  double read(const Settings& values, const std::vector<std::string>& feeds) const {
    return is_zero_by_default ? values.number_or(key(feeds), 0) : values.number(key(feeds));
  }
};

}  // namespace codigest
