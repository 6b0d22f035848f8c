#pragma once

#include <carhost/camera.hpp>

#include <SDL.h>

#include <tuple>

/// A full-screen window on Wayland, X11 or a bare DRM display.
class Window : carhost::Pinned {
 public:
  ~Window() { SDL_Quit(); }

  /// Opens it, and starts a black picture.
  carhost::Status clear();
  carhost::Status show(const carhost::camera::Picture& picture);
  /// A red cross, which nobody takes for the road.
  carhost::Status show_no_picture();
  void hide();

 private:
  SDL_Window* window_ = nullptr;
  SDL_Renderer* renderer_ = nullptr;
  SDL_Texture* texture_ = nullptr;
  std::tuple<carhost::camera::Format, int, int> texture_shape_;
};
