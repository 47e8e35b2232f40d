// The torso's camera, moved by the pointer. Plotly's own carries each step on for as long as the
// next frame takes, so without a GPU a short drag spins the torso to a random side.

const HOME = { distance: 1.55, height: 0.2 };
const DISTANCE_LIMITS = [0.5, 10];
const STEEPEST = 0.49 * Math.PI; // straight above, "up" has no direction
const VIEW_ANGLE = Math.PI / 4; // Plotly's, from top to bottom
const WHEEL_PIXELS = [1, 33, 600]; // for a wheel that counts in pixels, lines or pages

const xyz = ([x, y, z]) => ({ x, y, z });

class Camera {
  constructor(degrees) {
    this.azimuth = (degrees * Math.PI) / 180;
    this.elevation = Math.atan2(HOME.height, HOME.distance);
    this.distance = Math.hypot(HOME.height, HOME.distance);
    this.center = [0, 0, 0];
  }

  // Steps are in heights of the picture, rightward and downward.
  turn(across, down) {
    this.azimuth -= Math.PI * across;
    this.elevation = clamp(this.elevation + Math.PI * down, -STEEPEST, STEEPEST);
  }

  shift(across, down) {
    const { right, up } = this.directions();
    const height = 2 * this.distance * Math.tan(VIEW_ANGLE / 2);
    this.center = this.center.map((value, n) => value + height * (down * up[n] - across * right[n]));
  }

  zoom({ deltaY, deltaMode }) {
    this.distance = clamp(this.distance * Math.exp((deltaY * WHEEL_PIXELS[deltaMode]) / 1000), ...DISTANCE_LIMITS);
  }

  directions() {
    const [x, y] = [Math.cos(this.azimuth), Math.sin(this.azimuth)];
    const [flat, z] = [Math.cos(this.elevation), Math.sin(this.elevation)];
    return { back: [flat * x, flat * y, z], right: [-y, x, 0], up: [-z * x, -z * y, flat] };
  }

  forPlotly() {
    const eye = this.directions().back.map((value, n) => this.center[n] + this.distance * value);
    return { eye: xyz(eye), center: xyz(this.center), up: xyz([0, 0, 1]) };
  }
}
