/** Milliseconds since the start. Unlike `performance.now`, it runs on under an app's fake timers. */
export function uptime(): number {
  return process.uptime() * 1000;
}
