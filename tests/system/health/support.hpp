#pragma once

#include "harness/system.hpp"

#include <carhost/file.hpp>

#include <csignal>

using namespace carhost;           // NOLINT(google-build-using-namespace)
using namespace carhost::testing;  // NOLINT(google-build-using-namespace)
using Catch::Contains;

inline bool mentions(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

inline std::string dump_of(System& system, const std::string& plugin) {
  return system.car().wait(host::Proxy(system.car()).dump({plugin})).value().dumps.at(0).text;
}
