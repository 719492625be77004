#include "study/unchosen_keys.hpp"

#include <algorithm>

#include "core/text.hpp"

namespace codigest {
namespace {

constexpr const char* written_key = "calibration.digester_sets";

}  // namespace

void note_written_keys(const Names& written, Settings& digester) {
  const auto is_written = [&](std::string_view head) {
    return std::ranges::any_of(written,
                               [&](const std::string& key) { return key.starts_with(head); });
  };
  if (!is_written("three-pool.") && !is_written("calibration.noise.")) return;
  Names chosen = written;
  std::erase_if(chosen, [](const std::string& key) {
    return !key.starts_with("observer.") && !key.starts_with("controller.");
  });
  digester.set(written_key, Value::texts(chosen));
}

Key written_keys_key() {
  return {.name = written_key,
          .type = Key::Type::texts,
          .help =
              "Set by codigest: the keys of the observer and the controller that the "
              "digester's files choose, and that no default of the predictor replaces."};
}

UnchosenKeys::UnchosenKeys(const Settings& own, Settings& all)
    : own_(own), all_(all), written_(all.has(written_key) ? all.texts(written_key) : Names{}) {}

bool UnchosenKeys::is_chosen(const std::string& key) const {
  return own_.has(key) || !own_.section(key).entries().empty() ||
         std::ranges::any_of(written_, [&](const std::string& one) { return is_within(one, key); });
}

void UnchosenKeys::set(const std::string& key, Value value) {
  if (!is_chosen(key)) all_.set(key, std::move(value));
}

}  // namespace codigest
