#include <carhost/file.hpp>
#include <carhost/testing/support.hpp>

#include <cstdlib>
#include <filesystem>

namespace carhost::testing {

TempDir::TempDir() : path_(std::filesystem::temp_directory_path() / "carhost-test-XXXXXX") {
  if (::mkdtemp(path_.data()) == nullptr) Status(errno_error(path_)).value();
}

TempDir::~TempDir() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string TempDir::write(std::string_view name, std::string_view content) const {
  std::string path = *this / name;
  std::filesystem::create_directories(std::filesystem::path(path).parent_path());
  write_file(path, content).value();
  return path;
}

std::optional<std::string> test_data(std::string_view name) {
  const char* root = std::getenv("CARHOST_TEST_DATA");
  if (root != nullptr && *root != '\0') return cat(root, '/', name);
  WARN("skipped: it reads " << name << ", and CARHOST_TEST_DATA is not set");
  SUCCEED();
  return std::nullopt;
}

}  // namespace carhost::testing
