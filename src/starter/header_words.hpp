/// What the words of a log's header say. One word that is not known may change all the others,
/// as in "gas to flare" and "raw sludge pH", so such a header only suggests its meaning.
#pragma once

#include "core/text.hpp"

namespace codigest {

/// The meaning of a header that names a feedstock and no quantity.
inline constexpr std::string_view feed_meaning = "feed";

struct HeaderWords {
  explicit HeaderWords(std::string_view header);

  /// A column of the log such as "pH", an analysis such as "_VS", `feed_meaning`, or empty.
  std::string meaning() const;
  /// Whether it has no word that its meaning does not explain.
  bool is_plain() const;
  /// Whether it names a figure of the plant's operation, such as the retention time.
  bool names_operation() const;
  /// The typical feedstock that it names beyond doubt, if any.
  std::string typical_feedstock() const;
  /// A name for a feedstock, from the words that tell it from others.
  std::string feedstock_name() const;

  Names words;  ///< "Dig1-VFA" has dig, 1 and vfa, and "BiogasFlow" has biogas and flow
};

}  // namespace codigest
