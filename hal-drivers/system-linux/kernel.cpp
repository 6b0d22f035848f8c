#include "kernel.hpp"

#include "sysfs.hpp"

#include <carhost/file.hpp>

#include <unistd.h>

namespace carhost::system_linux {

Kernel::Kernel(Context& context, const std::string& sysfs, std::string procfs)
    : context_(context),
      power_folder_(sysfs + "/power"),
      silent_folder_(sysfs + "/kernel/silent_boot"),
      procfs_(std::move(procfs)),
      sleep_states_(split(read_attribute(power_folder_ + "/state"), ' ')) {
  if (::access(silent_folder_.c_str(), F_OK) != 0) silent_folder_ = power_folder_;
}

Async<void> Kernel::suspend(bool hibernate) const {
  const std::string path = power_folder_ + "/state";
  if (!supports(hibernate)) return unavailable(path, " does not list ", word_for(hibernate));
  return context_.offload([path, hibernate] { return write_attribute(path, word_for(hibernate)); });
}

std::int64_t Kernel::failed_suspends() const {
  return parse_integer(read_attribute(power_folder_ + "/suspend_stats/fail")).value_or(0);
}

std::string Kernel::boot_id() const { return read_attribute(procfs_ + "/sys/kernel/random/boot_id"); }

std::string Kernel::boot_reason() const {
  for (const std::string& word : split(read_attribute(procfs_ + "/cmdline"), ' ')) {
    if (word.starts_with("bootreason=") || word.starts_with("androidboot.bootreason=")) {
      return word.substr(word.find('=') + 1);
    }
  }
  return {};
}

std::optional<bool> Kernel::hardware_silent() const {
  const Result<std::string> text = read_file(silent_folder_ + "/pm_silentmode_hw_state");
  if (!text) return false;
  return text->empty() ? std::nullopt : std::optional(trim(*text) == "1");
}

Status Kernel::set_silent(bool silent) const {
  const Status written = write_attribute(silent_folder_ + "/pm_silentmode_kernel_state", silent ? "1" : "0");
  return written.code() == Code::NOT_FOUND ? Status() : written;
}

}  // namespace carhost::system_linux
