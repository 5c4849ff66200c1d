let print: (text: string) => void = console.warn;

/** Sets where this thread's warnings go. A pool prints each one once, however many workers send it. */
export function sendWarningsTo(destination: (text: string) => void): void {
  print = destination;
}

export function warn(text: string): void {
  print(text);
}
