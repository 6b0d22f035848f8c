#include "common/loader.hpp"

#include <boost/dll/shared_library.hpp>

namespace carhost::common {

Result<runtime::PluginCode> load_plugin(const std::string& path, const Fd& copy) {
  constexpr const char* kEntry = "carhost_plugin_entry";
  const std::string name = copy ? cat("/proc/self/fd/", copy.get()) : path;
  // Stop is not unload: C++ libraries often cannot be unmapped safely.
  const auto mode = static_cast<boost::dll::load_mode::type>(RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  try {
    const boost::dll::shared_library library(name, mode);
    if (!library.has(kEntry))
      return make_error(Code::INCOMPATIBLE, path, ": the library does not export the symbol ", kEntry);
    auto code = runtime::PluginCode::from_table(library.get<const carhost_plugin*()>(kEntry)());
    if (!code) return code.error().within(path);
    return code;
  } catch (const std::exception& exception) {
    // Boost wraps the dynamic loader's message, which is the part that helps.
    std::string cause = exception.what();
    constexpr std::string_view kLead = "system message: ";
    if (const std::size_t lead = cause.find(kLead); lead != std::string::npos) {
      cause = cause.substr(0, cause.rfind("):")).substr(lead + kLead.size());
    }
    if (cause.starts_with(name + ": ")) cause.erase(0, name.size() + 2);
    return make_error(Code::INCOMPATIBLE, path, ": the library cannot be loaded: ", cause);
  }
}

}  // namespace carhost::common
