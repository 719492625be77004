/// Tells a user's choice from a default, so that a predictor may replace only the latter.
#pragma once

#include "codigest/settings.hpp"
#include "core/lists.hpp"

namespace codigest {

/// Records in a digester's settings which of the `written` keys of its files are choices. Other
/// ranks and later resumes know the settings, but not the files.
void note_written_keys(const Names& written, Settings& digester);
/// The key that holds this record.
Key written_keys_key();

/// Sets keys that neither the job nor its digester has chosen.
class UnchosenKeys {
 public:
  /// `own` is the part of `all` that the job sets.
  UnchosenKeys(const Settings& own, Settings& all);

  /// A table is chosen if any key in it is.
  bool is_chosen(const std::string& key) const;
  void set(const std::string& key, Value value);

 private:
  const Settings& own_;
  Settings& all_;
  Names written_;
};

}  // namespace codigest
