#include "target.hpp"

#include <catch2/catch.hpp>

TEST_CASE("each fuzz target takes its seeds, and survives what once broke it") {
  for (const carhost::fuzz::Target& target : carhost::fuzz::all_targets()) {
    for (const std::string& seed : target.seeds) {
      CAPTURE(target.name, seed);
      CHECK(target.run(seed));
      CHECK_NOTHROW(target.run(std::string_view(seed).substr(0, seed.size() / 2)));
    }
    for (const std::string& finding : target.findings) {
      CAPTURE(target.name, finding);
      CHECK_NOTHROW(target.run(finding));
    }
  }
}
