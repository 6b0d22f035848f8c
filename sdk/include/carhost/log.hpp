#pragma once

#include <carhost/abi.h>
#include <carhost/text.hpp>

namespace carhost {

/// A plugin's log. The parts of a line are joined as by `cat`. Any thread; a cheap value that must not
/// outlive the plugin.
class Log {
 public:
  explicit Log(const carhost_host* host) : host_(host) {}

  template <class... Parts>
  void debug(const Parts&... parts) const {
    write(CARHOST_DEBUG, cat(parts...));
  }
  template <class... Parts>
  void info(const Parts&... parts) const {
    write(CARHOST_INFO, cat(parts...));
  }
  template <class... Parts>
  void warning(const Parts&... parts) const {
    write(CARHOST_WARNING, cat(parts...));
  }
  template <class... Parts>
  void error(const Parts&... parts) const {
    write(CARHOST_ERROR, cat(parts...));
  }

 private:
  void write(carhost_level level, std::string_view line) const {
    host_->log(host_, level, {line.data(), line.size()});
  }

  const carhost_host* host_;
};

}  // namespace carhost
