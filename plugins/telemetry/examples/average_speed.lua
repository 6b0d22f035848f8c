-- Reports the average of the speed's samples for each stretch from pulling away to standing still.
--   carctl telemetry add average-speed average_speed.lua --property PERF_VEHICLE_SPEED --rate 1
function on_data(events, state)
  for _, event in ipairs(events) do
    local speed = event["vp.floatVal"]
    if speed and speed ~= 0 then
      state.sum = (state.sum or 0) + math.abs(speed)
      state.samples = (state.samples or 0) + 1
    elseif speed and state.samples then
      on_metrics_report({ average_mps = state.sum / state.samples, samples = state.samples })
      state = {}
    end
  end
  on_success(state)
end
