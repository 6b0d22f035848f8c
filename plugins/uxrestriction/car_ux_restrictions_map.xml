<?xml version="1.0" encoding="utf-8"?>
<!-- The driver's main display: free when parked, no video at a standstill, and only voice transcription on the move. -->
<UxRestrictions>
  <RestrictionMapping>
    <DrivingState state="parked">
      <Restrictions requiresDistractionOptimization="false" uxr="baseline"/>
    </DrivingState>
    <DrivingState state="idling">
      <Restrictions uxr="no_video"/>
    </DrivingState>
    <DrivingState state="moving">
      <Restrictions uxr="no_video | no_keyboard | no_dialpad | no_filtering | no_setup | no_text_message |
                         limit_content | limit_string_length"/>
    </DrivingState>
  </RestrictionMapping>
</UxRestrictions>
