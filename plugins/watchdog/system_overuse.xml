<?xml version="1.0" encoding="utf-8"?>
<resourceOveruseConfiguration version="1.0">
  <componentType>SYSTEM</componentType>
  <ioOveruseConfiguration>
    <!-- MiB a day, for each program. -->
    <componentLevelThresholds>
      <state id="foreground_mode">3072</state>
      <state id="background_mode">2048</state>
      <state id="garage_mode">4096</state>
    </componentLevelThresholds>
    <!-- When the disks take this much, the processes are read at once. -->
    <systemWideThresholds>
      <alertThreshold>
        <param id="duration_seconds">10</param>
        <param id="written_bytes_per_second">52428800</param>
      </alertThreshold>
      <alertThreshold>
        <param id="duration_seconds">30</param>
        <param id="written_bytes_per_second">35791394</param>
      </alertThreshold>
    </systemWideThresholds>
  </ioOveruseConfiguration>
</resourceOveruseConfiguration>
