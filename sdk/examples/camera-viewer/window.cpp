#include "window.hpp"

#include <array>

namespace {
carhost::Error sdl_error() { return carhost::unavailable("cannot draw: ", SDL_GetError()); }
}  // namespace

carhost::Status Window::clear() {
  if (renderer_ == nullptr) {
    SDL_SetHint(SDL_HINT_NO_SIGNAL_HANDLERS, "1");
    if (SDL_Init(SDL_INIT_VIDEO) != 0 ||
        SDL_CreateWindowAndRenderer(640, 360, SDL_WINDOW_FULLSCREEN_DESKTOP, &window_, &renderer_) != 0) {
      return sdl_error();
    }
  }
  SDL_ShowWindow(window_);
  SDL_PumpEvents();
  SDL_FlushEvents(SDL_FIRSTEVENT, SDL_LASTEVENT);
  SDL_SetRenderDrawColor(renderer_, 0, 0, 0, 255);
  SDL_RenderClear(renderer_);
  return {};
}

carhost::Status Window::show(const carhost::camera::Picture& picture) {
  // In the order of camera::Format.
  constexpr std::array kFormats = {SDL_PIXELFORMAT_RGBA32, SDL_PIXELFORMAT_BGRA32, SDL_PIXELFORMAT_YUY2,
                                   SDL_PIXELFORMAT_NV12};
  CARHOST_TRY(clear());
  const carhost::camera::Frame& frame = picture.frame;
  const int width = static_cast<int>(frame.width);
  const int height = static_cast<int>(frame.height);
  const std::tuple shape{frame.format, width, height};
  if (std::exchange(texture_shape_, shape) != shape) {
    SDL_DestroyTexture(texture_);
    SDL_SetYUVConversionMode(SDL_YUV_CONVERSION_BT601);
    SDL_RenderSetLogicalSize(renderer_, width, height);
    texture_ = SDL_CreateTexture(renderer_, kFormats.at(static_cast<std::size_t>(frame.format)),
                                 SDL_TEXTUREACCESS_STREAMING, width, height);
  }
  if (SDL_UpdateTexture(texture_, nullptr, picture.memory.bytes.data(), static_cast<int>(frame.stride)) !=
          0 ||
      SDL_RenderCopy(renderer_, texture_, nullptr, nullptr) != 0) {
    return sdl_error();
  }
  SDL_RenderPresent(renderer_);
  return {};
}

carhost::Status Window::show_no_picture() {
  CARHOST_TRY(clear());
  SDL_Rect area{};
  SDL_RenderGetViewport(renderer_, &area);
  SDL_SetRenderDrawColor(renderer_, 255, 0, 0, 255);
  for (int shift = -8; shift <= 8; ++shift) {
    SDL_RenderDrawLine(renderer_, shift, 0, area.w + shift, area.h);
    SDL_RenderDrawLine(renderer_, shift, area.h, area.w + shift, 0);
  }
  SDL_RenderPresent(renderer_);
  return {};
}

void Window::hide() {
  if (window_ == nullptr) return;
  // Otherwise the last frame could flash up when the window is next shown.
  if ((SDL_GetWindowFlags(window_) & SDL_WINDOW_HIDDEN) == 0 && clear()) SDL_RenderPresent(renderer_);
  SDL_HideWindow(window_);
  SDL_PumpEvents();
}
