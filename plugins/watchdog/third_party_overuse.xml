<?xml version="1.0" encoding="utf-8"?>
<resourceOveruseConfiguration version="1.0">
  <componentType>THIRD_PARTY</componentType>
  <ioOveruseConfiguration>
    <!-- MiB a day, for each app. -->
    <componentLevelThresholds>
      <state id="foreground_mode">3072</state>
      <state id="background_mode">2048</state>
      <state id="garage_mode">4096</state>
    </componentLevelThresholds>
  </ioOveruseConfiguration>
</resourceOveruseConfiguration>
