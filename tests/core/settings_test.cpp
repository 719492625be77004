#include "codigest/settings.hpp"

#include <gtest/gtest.h>

#include "core/text.hpp"

namespace codigest {
namespace {

TEST(Settings, RefusalInASectionNamesPlaceWholeKeyValueAndNearestName) {
  Settings settings;
  settings.set("plant.model", "am2nh", "job.toml:3");
  try {
    settings.section("plant").position("model", "am2nh", {"acodm", "am2hn"});
    FAIL();
  } catch (const InputError& error) {
    EXPECT_STREQ(error.what(),
                 "job.toml:3: plant.model = \"am2nh\": unknown name \"am2nh\"; did you mean "
                 "\"am2hn\"? Known: acodm, am2hn");
  }
}

TEST(Settings, EraseTakesATableButNotItsNamesakes) {
  Settings settings;
  for (const char* key : {"plant.drop.depth", "plant.drop_size", "plant.drop-x"}) {
    settings.set(key, 1.0);
  }
  settings.erase("plant.drop");
  EXPECT_FALSE(settings.has("plant.drop.depth"));
  EXPECT_EQ(settings.entries().size(), 2U);
}

TEST(Value, NumbersStayFloatsAndTextIsEscapedInToml) {
  EXPECT_EQ(Value::numbers({2, 0.1, 1e-30, -infinity}).to_toml(), "[2.0, 0.1, 1e-30, -inf]");
  EXPECT_EQ(Value("a\"\n").to_toml(), R"("a\"\u000A")");
}

TEST(Pattern, AFeedHasNoDotButAStarMay) {
  EXPECT_TRUE(fits_pattern("feed.<feed>.Xh", "feed.maize.Xh"));
  EXPECT_FALSE(fits_pattern("feed.<feed>.Xh", "feed.a.b.Xh"));
  EXPECT_TRUE(fits_pattern("uncertainty.*.sd", "uncertainty.plant.drop.depth.sd"));
  EXPECT_FALSE(fits_pattern("uncertainty.*.sd", "uncertainty.sd"));
}

}  // namespace
}  // namespace codigest
