// Runs a pipeline without carhost, and prints when it was told to play and when its first frame came.
#define _POSIX_C_SOURCE 200809L
#include <gst/app/gstappsink.h>

#include <stdio.h>
#include <time.h>

static long long now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_BOOTTIME, &now);
  return now.tv_sec * 1000000000LL + now.tv_nsec;
}

int main(int argc, char** argv) {
  gst_init(NULL, NULL);
  GstElement* pipeline = argc == 2 ? gst_parse_launch(argv[1], NULL) : NULL;
  if (pipeline == NULL) return 2;
  GstElement* sink = gst_bin_get_by_name(GST_BIN(pipeline), "sink");
  gst_element_set_state(pipeline, GST_STATE_READY);
  const long long ready = now_ns();
  gst_element_set_state(pipeline, GST_STATE_PLAYING);
  if (gst_app_sink_pull_sample(GST_APP_SINK(sink)) == NULL) return 1;
  printf("%lld %lld\n", ready, now_ns());
  gst_element_set_state(pipeline, GST_STATE_NULL);
  return 0;
}
