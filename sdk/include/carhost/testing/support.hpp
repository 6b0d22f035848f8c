// What tests need with or without a rig. It includes Catch2, and teaches it to print results.
#pragma once

#include <carhost/bus.hpp>

#include <catch2/catch.hpp>

namespace carhost::testing {

/// A new folder that is removed with this object. Throws if it cannot be made or written.
class TempDir : Pinned {
 public:
  TempDir();
  ~TempDir();

  const std::string& path() const { return path_; }
  std::string operator/(std::string_view name) const { return cat(path_, '/', name); }
  /// Writes a file, with the folders that its name needs, and gives its path.
  std::string write(std::string_view name, std::string_view content) const;

 private:
  std::string path_;
};

/// The path of an input below $CARHOST_TEST_DATA. If that is unset, it reports the test as skipped and why,
/// and gives nothing: `const auto path = test_data("a/b"); if (!path) return;`.
std::optional<std::string> test_data(std::string_view name);

/// Keeps all that a stream delivers: `seen.handle = proxy.watch(seen.handler(), seen.options());`.
template <class T>
struct Recorder : Pinned {
  std::vector<T> events;
  int opened = 0;
  int interrupted = 0;
  std::uint64_t lost = 0;
  std::optional<Status> end;
  Handle handle;

  EventHandler<T> handler() {
    return [this](const T& event) { events.push_back(event); };
  }
  StreamOptions options() {
    return {[this] { ++opened; }, [this] { ++interrupted; }, [this](std::uint64_t count) { lost += count; },
            [this](const Status& status) { end = status; }};
  }
};

}  // namespace carhost::testing

template <class T>
struct Catch::StringMaker<carhost::Result<T>> {
  static std::string convert(const carhost::Result<T>& result) {
    return result.ok() ? "OK" : carhost::cat(result.code(), ": ", result.error());
  }
};

template <>
struct Catch::StringMaker<carhost::Code> {
  static std::string convert(carhost::Code code) { return carhost::cat(code); }
};
