// libFuzzer's entry. Usage: fuzzer --TARGET CORPUS [OPTION...]; without arguments it lists the targets.
#include "target.hpp"

#include <carhost/file.hpp>

#include <cstdio>
#include <cstdlib>

namespace {
bool (*chosen)(std::string_view) = nullptr;
}

// NOLINTNEXTLINE(readability-non-const-parameter): the signature is libFuzzer's
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  using namespace carhost;
  for (const fuzz::Target& target : fuzz::all_targets()) {
    if (*count < 3) {
      std::puts(target.name.c_str());
    } else if ((*arguments)[1] == "--" + target.name) {
      chosen = target.run;
      // Plugins must be mapped before the search begins, or their coverage is not seen.
      fuzz::demand(chosen(target.seeds.front()), "the first seed is refused");
      int number = 0;
      for (const std::string& seed : target.seeds)
        static_cast<void>(write_file(cat((*arguments)[2], "/seed-", ++number), seed));
    }
  }
  if (chosen == nullptr) std::exit(*count < 3 ? 0 : 2);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  chosen({data, size});
  return 0;
}
