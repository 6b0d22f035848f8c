carhost_add_plugin(audio-policy SOURCES audio_policy.cpp)
