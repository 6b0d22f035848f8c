#include "io_source.hpp"

#include <carhost/file.hpp>

namespace carhost::storage_monitoring {
namespace {

Result<IoReading> parse_uid_io(const std::string& text, const std::string& path) {
  constexpr std::size_t kColumns = 11;
  IoReading reading;
  int line_number = 0;
  for (const std::string& line : split(text, '\n')) {
    ++line_number;
    const std::vector<std::string> words = split(line, ' ');
    std::vector<std::uint64_t> row;
    for (const std::string& word : words) {
      if (const auto number = parse_integer(word); number && *number >= 0)
        row.push_back(static_cast<std::uint64_t>(*number));
    }
    if (words.size() != kColumns || row.size() != kColumns)
      return invalid_argument(path, ':', line_number, ": expected ", kColumns, " numbers, not '", line, "'");
    const auto uid = static_cast<std::uint32_t>(row[0]);
    reading.uids[uid] = {
        uid, 0, {row[1], row[2], row[3], row[4], row[9]}, {row[5], row[6], row[7], row[8], row[10]}};
  }
  return reading;
}

}  // namespace

Result<IoReading> IoSource::read() {
  const std::vector<procfs::ProcessInfo> processes = procfs::read_processes(proc_root_);
  const std::string path = proc_root_ + "/uid_io/stats";
  IoReading reading;
  if (const Result<std::string> text = read_file(path); text.code() != Code::NOT_FOUND) {
    reading = CARHOST_TRY(parse_uid_io(CARHOST_TRY(text), path));
  } else {
    const std::vector<procfs::IoCounters> growth = meter_.take(processes);
    for (std::size_t i = 0; i < processes.size(); ++i) {
      if (!processes[i].io) continue;
      UidIo& sum = summed_[processes[i].uid];
      sum.uid = processes[i].uid;
      sum.background.read_chars += growth[i].read_chars;
      sum.background.written_chars += growth[i].written_chars;
      sum.background.read_bytes += growth[i].read_bytes;
      sum.background.written_bytes += growth[i].stored_bytes();
    }
    reading.uids = summed_;
    reading.disk_flushes = procfs::read_disks(proc_root_).value_or({}).flushes;
  }
  for (const procfs::ProcessInfo& process : processes) reading.running.insert(process.uid);
  return reading;
}

}  // namespace carhost::storage_monitoring
