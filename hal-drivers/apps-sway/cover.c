// carhost-cover APP_ID TEXT: a Wayland window that shows one line and takes no input. With no text it is
// black.
#include <cairo.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <wayland-client.h>
#include <xdg-shell.h>

struct cover {
  const char* text;
  struct wl_compositor* compositor;
  struct wl_shm* shm;
  struct xdg_wm_base* shell;
  struct wl_surface* surface;
  int width;
  int height;
  bool done;
};

static void paint(const struct cover* cover, unsigned char* pixels) {
  cairo_surface_t* image = cairo_image_surface_create_for_data(pixels, CAIRO_FORMAT_RGB24, cover->width,
                                                               cover->height, cover->width * 4);
  cairo_t* pen = cairo_create(image);
  cairo_set_source_rgb(pen, 0x18 / 255.0, 0x20 / 255.0, 0x28 / 255.0);
  cairo_paint(pen);
  double size = cover->height / 16.0;
  cairo_text_extents_t extents;
  cairo_set_font_size(pen, size);
  cairo_text_extents(pen, cover->text, &extents);
  if (extents.width > cover->width * 0.9) size *= cover->width * 0.9 / extents.width;
  cairo_set_font_size(pen, size);
  cairo_text_extents(pen, cover->text, &extents);
  cairo_move_to(pen, (cover->width - extents.width) / 2, cover->height / 2.0);
  cairo_set_source_rgb(pen, 0.9, 0.9, 0.9);
  cairo_show_text(pen, cover->text);
  cairo_destroy(pen);
  cairo_surface_destroy(image);
}

static void on_release(void* data, struct wl_buffer* buffer) {
  (void)data;
  wl_buffer_destroy(buffer);
}

static bool draw(const struct cover* cover) {
  static const struct wl_buffer_listener listener = {.release = on_release};
  const int size = cover->width * 4 * cover->height;
  const int memory = memfd_create("carhost-cover", MFD_CLOEXEC);
  if (memory < 0 || ftruncate(memory, size) != 0) return false;
  void* pixels = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
  if (pixels == MAP_FAILED) return false;
  if (cover->text[0] != '\0') paint(cover, pixels);
  munmap(pixels, (size_t)size);
  struct wl_shm_pool* pool = wl_shm_create_pool(cover->shm, memory, size);
  struct wl_buffer* buffer = wl_shm_pool_create_buffer(pool, 0, cover->width, cover->height, cover->width * 4,
                                                       WL_SHM_FORMAT_XRGB8888);
  wl_buffer_add_listener(buffer, &listener, NULL);
  wl_shm_pool_destroy(pool);
  close(memory);
  wl_surface_attach(cover->surface, buffer, 0, 0);
  wl_surface_damage(cover->surface, 0, 0, cover->width, cover->height);
  wl_surface_commit(cover->surface);
  return true;
}

static void on_configure(void* data, struct xdg_surface* surface, uint32_t serial) {
  struct cover* cover = data;
  xdg_surface_ack_configure(surface, serial);
  if (draw(cover)) return;
  perror("carhost-cover");
  cover->done = true;
}

static void on_size(void* data, struct xdg_toplevel* window, int32_t width, int32_t height,
                    struct wl_array* states) {
  (void)window, (void)states;
  struct cover* cover = data;
  if (width > 0) cover->width = width;
  if (height > 0) cover->height = height;
}

static void on_close(void* data, struct xdg_toplevel* window) {
  (void)window;
  ((struct cover*)data)->done = true;
}

static void on_ping(void* data, struct xdg_wm_base* shell, uint32_t serial) {
  (void)data;
  xdg_wm_base_pong(shell, serial);
}

static void on_global(void* data, struct wl_registry* registry, uint32_t name, const char* interface,
                      uint32_t version) {
  (void)version;
  struct cover* cover = data;
  if (strcmp(interface, wl_compositor_interface.name) == 0) {
    cover->compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
  } else if (strcmp(interface, wl_shm_interface.name) == 0) {
    cover->shm = wl_registry_bind(registry, name, &wl_shm_interface, 1);
  } else if (strcmp(interface, xdg_wm_base_interface.name) == 0) {
    cover->shell = wl_registry_bind(registry, name, &xdg_wm_base_interface, 1);
  }
}

static void on_global_gone(void* data, struct wl_registry* registry, uint32_t name) {
  (void)data, (void)registry, (void)name;
}

int main(int argc, char** argv) {
  static const struct wl_registry_listener registry_listener = {.global = on_global,
                                                                .global_remove = on_global_gone};
  static const struct xdg_wm_base_listener shell_listener = {.ping = on_ping};
  static const struct xdg_surface_listener surface_listener = {.configure = on_configure};
  static const struct xdg_toplevel_listener window_listener = {.configure = on_size, .close = on_close};
  if (argc != 3) {
    (void)fputs("usage: carhost-cover APP_ID TEXT\n", stderr);
    return 2;
  }
  struct cover cover = {.text = argv[2], .width = 640, .height = 360};
  struct wl_display* display = wl_display_connect(NULL);
  if (display != NULL) {
    wl_registry_add_listener(wl_display_get_registry(display), &registry_listener, &cover);
    wl_display_roundtrip(display);
  }
  if (cover.compositor == NULL || cover.shm == NULL || cover.shell == NULL) {
    (void)fputs("carhost-cover: no Wayland compositor with xdg-shell answers\n", stderr);
    return 1;
  }
  xdg_wm_base_add_listener(cover.shell, &shell_listener, NULL);
  cover.surface = wl_compositor_create_surface(cover.compositor);
  struct xdg_surface* surface = xdg_wm_base_get_xdg_surface(cover.shell, cover.surface);
  xdg_surface_add_listener(surface, &surface_listener, &cover);
  struct xdg_toplevel* window = xdg_surface_get_toplevel(surface);
  xdg_toplevel_add_listener(window, &window_listener, &cover);
  xdg_toplevel_set_app_id(window, argv[1]);
  xdg_toplevel_set_title(window, cover.text);
  wl_surface_commit(cover.surface);
  while (!cover.done && wl_display_dispatch(display) >= 0) {
  }
  // The compositor frees all that is left.
  _exit(0);
}
