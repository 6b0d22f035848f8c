// First in its batch by name, since Catch2 reads this switch only once.
#define CATCH_CONFIG_EXTERNAL_INTERFACES
#include <catch2/catch.hpp>

namespace {

/// `carhost_add_test` fails on this line. Catch2's own warning would also reject a section that only
/// arranges.
struct EmptyTestReporter : Catch::TestEventListenerBase {
  using TestEventListenerBase::TestEventListenerBase;
  void testCaseEnded(const Catch::TestCaseStats& stats) override {
    if (stats.totals.assertions.total() == 0)
      stream << "This test asserts nothing: " << stats.testInfo.name << '\n';
    TestEventListenerBase::testCaseEnded(stats);
  }
};
CATCH_REGISTER_LISTENER(EmptyTestReporter)

}  // namespace
